import pytest
import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger

from icualarms import make_trainer


class Constant(LightningModule):
    def __init__(self):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.ones(()))

    def training_step(self, batch):
        self.log("loss", 1.0)
        return self.weight.square()

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters())


def test_a_user_s_callbacks_and_logger_take_effect(tmp_path):
    callbacks = [EarlyStopping("loss", patience=2), ModelCheckpoint(tmp_path)]
    logger = CSVLogger(tmp_path)
    trainer = make_trainer(max_epochs=50, callbacks=callbacks, logger=logger, log_every_n_steps=1)
    trainer.fit(Constant(), [0])
    assert trainer.current_epoch == 3
    assert len(callbacks) == 2
    assert {".ckpt", ".csv"} <= {file.suffix for file in tmp_path.rglob("*")}


@pytest.mark.parametrize("options", [{}, {"callbacks": EarlyStopping("loss"), "devices": 1}])
def test_by_default_it_is_one_process_that_writes_nothing(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_NTASKS", "4")
    model = Constant()
    make_trainer(max_steps=2, **options).fit(model, [0, 0])
    assert model.weight < 1
    assert not list(tmp_path.iterdir())


def test_lightning_gets_the_real_pytorch():
    from lightning.fabric.wrappers import OptimizedModule

    assert issubclass(OptimizedModule, torch.nn.Module)
