# The words of monitors' makers. The option `vocabulary` names a file of this form that adds to it.
# An entry is a regular expression, in any case; a user's may also be plain text.
# See docs/alarm-logs.md.

# The whole label of a limit alarm, by vital. MIMIC-II's PULSE, in capitals, is a vital of its own.
vitals:
  hr: [HR, HF, heart rate, Herzfrequenz, FC, PR, Puls, '(?-i:[Pp]ulse)( rate)?', 心拍数, 脈拍数, 心率, ЧСС]
  spo2: ['%?SpO2 ?(l|r|pr|po|T|[12])?']
  abp: ['(ABP|ART|Ao)( ?(s|m|d|sys|mean|dia))?']
  nbp: ['NI?BP( ?(s|m|d|sys|mean|dia))?']
  pap: ['PAP?( ?(s|m|d|sys|mean|dia))?']
  cvp: ['(CVP|ZVD)( ?(s|m|d|sys|mean|dia))?']
  icp: ['ICP( ?(s|m|d|sys|mean|dia))?']
  resp: [RESP, RR, AF, awRR, awAF, 呼吸数, 呼吸率, ЧД]
  temp: [Temp, Temperature, Temperatur, 体温]
  etco2: [etCO2]
  apnea: [無呼吸]

# The word after the label.
directions:
  high: [high, hi, hoch, 上限, 过高]
  low: [low, lo, tief, niedrig, 下限, 过低]

# A whole cell of the priority. `by_text` does not tell red from yellow, and `silent` is no alarm.
levels:
  technical: [technical, technisch, inop, 'system( warning| advisory)?', blue, blau, cyan, '.\(TECH_?\)']
  red: [red, rot, high, hoch, H, PH, '(patient )?crisis', critical, 'life.?threatening', LT,
    lebensbedrohlich, '\*{3}', 'S\(\w+\)', 'H\(ARRHY\)']
  yellow: [yellow, gelb, medium, mittel, low, niedrig, M, L, PM, PL, '(patient )?(warning|advisory)',
    message, serious, SER, ADV, ernst, Hinweis, '\*{1,2}', '[MLN]\((MEAS_?|ARRHY)\)']
  by_text: ['H\(MEAS_?\)']
  reminder: [reminder]
  silent: [PN]

# Words within an alarm's text. Urgent alarms are red where nothing gives their colour.
urgent: ['\bDESAT', '\bAPN(EA|OE)', 無呼吸]
leads_off: ['\b(lead|electrode)s?(set)?[ _-](is |are |I+ |V\d? )?(off|fail|disconn|unplug|loose)',
  '\b(ECG|EKG) (disconn|(RA|LA|LL|RL) off)', 'check (ECG )?(lead|electrode)',
  '\bElektro?de?n? (ab|lose|prüfen)', 電極確認, 電極外れ, 导联脱落]
# A pressure's or a ventilator's "disconnect" is not here, since it may mean harm to the patient.
equipment: ['\b(sensor|probe|cable|transducer|cuff|module|electrodes?|network|printer|Kabel|Manschette)\b', batter(y|ie), '\b(batt|Akku)\b',
  'no (signal|pulse signal|ECG|data|telem)', 'kein Signal', '(poor|weak|low|lost) signal',
  'signal (loss|lost|low|weak)', '\bnois[ey]', '\barti?[ei]?fa[ck]t', interference, 'non-?pulsat',
  'NI?BP (measurement )?(fail|interrupt)', 'low perf', 'SpO2 (pulse )?search', 'signal quality',
  'cannot analy[sz]e', 'malf(unction)?\b', '\bINOP\b', センサ, コネクタ, ノイズ, 低振幅, 電池, 传感器]

# A whole cell of the column `event`, which may follow the word "alarm" or "alert".
events:
  start: [generated, 'start(ed)?', 'beg[aiu]n', onset, 'raised?', 'trigger(ed)?', 'activ(e|ated)', 'ann(ounc|unciat)ed',
    created, 'open(ed)?', occurred, new, 'on', alarm, alert, generiert, ausgelöst, Beginn, start_only, tpoint, present, 発生]
  end: ['end(ed)?', 'stop(ped)?', 'clear(ed)?', resolved, finished, closed, ceased, offset, inactive, deactivated,
    terminated, 'off', beendet, Ende, 終了, 解除]
  update: ['continue[ds]?', 'updated?', '(de.?)?escalated?', inactivate, ongoing]
  silenced: ['silenced?', 'muted?', 'audio.(off|paused?)', 'stumm(geschaltet)?', 消音]
  acknowledged: ['ack(ed)?', 'acknowledge(d|ment)?', reset, dismissed, quittiert, bestätigt]
  paused: ['paused?', 'suspend(ed)?', pausiert]
  resumed: ['resumed?', unpaused, 'pause.end(ed)?', fortgesetzt]
  limit_changed: ['limits?(.changed?)?', 'Grenze geändert']
  admitted: ['(patient.)?(admit(ted)?|admission|aufgenommen|Aufnahme)', 入床]
  discharged: ['(patient.)?(discharged?|entlassen|Entlassung)', 退床]

# Words within a text without stars that make its row an event, and no alarm. The first fit counts.
actions:
  resumed: ['^(pause:? (all|alarm)|(all )?alarms pause).*(beendet|ended)\W*$', '^(fortsetzen|resume):',
    'resume (all )?alarms', 'alarms? resumed']
  paused: ['^pause:? (all|alarm)', 'alarms pause', 'alarms? (paused|suspended)', 'Alarme pausiert']
  silenced: ['ton wurde beendet', '^silenced?\b', 'alarms? silenced', 'sound (was )?(ended|stopped)', '^stumm']
  acknowledged: ['^Alarm verworfen', '^(alarm )?(acknowledged?|quittier(t|en))\b']
  limit_changed: ['limits? (was |were )?(changed|set)\b', '^(alarm )?limits? change', 'grenzen?\b.*geändert']
  admitted: ['^admit(ted\b|$)', '^patient\b.*\b(admitted|aufgenommen)']
  discharged: ['^discharge(d\b|$)', '^patient\b.*\b(discharged|entlassen)']

# The codes of ISO/IEEE 11073 in HL7 messages, by the name that each gets.
codes:
  {high: [196648, 196650, 196652, 'MDC_EVT_HI((_VAL)?_GT_LIM)?'],
  low: [196670, 196672, 196674, 'MDC_EVT_LO((_VAL)?_LT_LIM)?'], HR: [147842], Pulse: [149530, 149546],
  SpO2: [150456], RESP: [151562, 151578], ABP: [150036, 150037], ABPd: [150038], ABPm: [150039],
  ART: [150032, 150033], ARTd: [150034], ARTm: [150035], NBP: [150020, 150021, 150301],
  NBPd: [150022, 150302], NBPm: [150023, 150303], ASYSTOLE: [199684], V-FIB: [199806], V-TACH: [199832],
  NON SUSTAIN VT: [199834], TACHY: [199728], BRADY: [199692], AFIB: [199736], PAUSE: [199716],
  PAIR PVCs: [199818], IRREGULAR HR: [199766], APNEA: [199680], DESAT: [199854],
  ECG LEADS OFF: [196880, 196882], SENSOR DISCONNECTED: [196916]}

# Whole words of alarms' texts, beside those above. They are not taken for a patient's name.
words: [ECG, EKG, ST, 'QTc?', BP, 'i?CO2', O2, I+, 'aV[RLF]', 'V\d?', VT, VF, SVT, 'P[AV]Cs?', VES, RA, LA, LL, RL,
  CPP, LAP, PEEP, MV, TV, FiO2, 'asystol\w*', '[xv]?-?(tach|brady|fib)\w*', 'a-?fib', 'apn\w+', 'desat\w*',
  'vent\w*', 'atrial', 'extrem\w*', '(bi|tri)gemin\w+', 'multiform\w*', 'irreg\w*', 'r?rhythm\w*', 'arrh\w*',
  sinus, run, pair, Paar, Salve, couplet, missed, 'beats?', pause, 'pace\w*', 'capt\w*', non, 'sustain\w*', slow,
  'not?', 'kein\w?', too, zu, 'on', 'off', ab, leer, empty, check, 'leads?', 'ele[ck]tr\w+', 'disconn\w*',
  'fail\w*', error, fault, 'alarms?', alert, 'limits?', rate, heart, pressure, Druck, volume, signal, line,
  air, airway, flow, pump, infusion, occlusion, complete, 'perf\w*', 'search\w*', quality, poor,
  patient, bed, min, sec, bpm, mmHg]
