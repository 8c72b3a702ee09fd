# The public names. __init__.py imports each on first use, and docs/python.md describes them.

from icualarms.audit.api import audit_log as audit_log
from icualarms.audit.comparison.api import compare_periods as compare_periods
from icualarms.audit.comparison.results import Comparison as Comparison
from icualarms.audit.results import Audit as Audit
from icualarms.errors import InputError as InputError
from icualarms.forecast.arima.automatic import OUTCOMES as OUTCOMES
from icualarms.forecast.arima.batch import fit_windows as fit_windows
from icualarms.forecast.arima.batch import forecast_next as forecast_next
from icualarms.forecast.predictions import Forecast as Forecast
from icualarms.forecast.preparation.in_memory import prepare_tables as prepare_tables
from icualarms.forecast.windows import Windows as Windows
from icualarms.forecast.windows import margin as margin
from icualarms.history.cases import Cases as Cases
from icualarms.schedule.api import schedule_tasks as schedule_tasks
from icualarms.sources.logs.log import AlarmLog as AlarmLog
from icualarms.sources.logs.reader import read_log as read_log
from icualarms.sources.waveforms.channels import channel_kind as channel_kind
from icualarms.sources.waveforms.cleaning import fill_gaps as fill_gaps
from icualarms.sources.waveforms.cleaning import is_flat as is_flat
from icualarms.sources.waveforms.cleaning import resample as resample
from icualarms.sources.waveforms.store import load_alarms as load_alarms
from icualarms.sources.waveforms.store import load_strips as load_strips
from icualarms.sources.waveforms.strip import ALARM_TYPES as ALARM_TYPES
from icualarms.sources.waveforms.strip import Strip as Strip
from icualarms.training import make_trainer as make_trainer
from icualarms.triage.apply import triage_alarm as triage_alarm
from icualarms.triage.apply import triage_records as triage_records

__version__: str
