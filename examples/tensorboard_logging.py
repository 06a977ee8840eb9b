"""Log each iteration of a run to TensorBoard.

pip install tensorboardX tensorboard
python examples/tensorboard_logging.py logs/leduc
tensorboard --logdir logs
"""

import sys
from dataclasses import asdict

from tensorboardX import SummaryWriter

import sparring


def log(writer: SummaryWriter, line: sparring.Iteration) -> None:
    fields = asdict(line)
    step = fields.pop("iteration")
    for player, size in enumerate(fields.pop("population_sizes"), start=1):
        writer.add_scalar(f"strategies/player_{player}", size, step)
    for solver, regret in fields.pop("evaluations").items():
        writer.add_scalar(f"evaluations/{solver}", regret, step)
    for opponent, (payoff, _) in fields.pop("strength").items():
        writer.add_scalar(f"strength/{opponent}", payoff, step)
    del fields["choice"]
    for name, value in (fields.pop("diagnostics") | fields).items():
        writer.add_scalar(name, value, step)
    writer.flush()


def main(folder: str = "logs/leduc") -> None:
    with SummaryWriter(folder) as writer:
        result = sparring.run(
            "leduc_poker", iterations=30, evaluate=["nash"], callback=lambda line: log(writer, line)
        )
    print(result)


if __name__ == "__main__":
    main(*sys.argv[1:])
