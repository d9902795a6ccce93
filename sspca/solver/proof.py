from sspca.solver.engine import Engine
from sspca.solver.options import Options, Stage
from sspca.solver.record import Record


def prove(engine: Engine, record: Record, options: Options) -> Stage:
    raise NotImplementedError("prove=True is not built yet")
