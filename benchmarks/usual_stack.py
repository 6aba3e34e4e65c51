"""What a user would write without pvbench, as a process for ``speed.py`` to time.

    python benchmarks/usual_stack.py          starts Ray with two actors, and stops it
    python benchmarks/usual_stack.py RUNS     Ray tasks, SciPy's DE and MLflow's fluent API

The second prints the seconds that RUNS runs take after one run on each worker has warmed all up.
"""

import os
import secrets
import sys
import time

# Without these, and the line in `main`, both libraries would contact the network.
os.environ.update(
    MLFLOW_DISABLE_TELEMETRY="true",
    MLFLOW_MODEL_CATALOG_URI="",
    RAY_AUTH_TOKEN=secrets.token_hex(32),
    RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    RAY_USAGE_STATS_ENABLED="0",
    RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9/",
)

import ray

WORKERS = 2


@ray.remote(num_cpus=1)
class Idle:
    def ready(self):
        return True


@ray.remote
def one_run(seed):
    from peers import scipy_de

    curve = []

    def note(intermediate_result):
        curve.append(intermediate_result.fun)

    return seed, scipy_de(seed, vectorized=True, callback=note), curve[::20]


def study(seeds):
    import mlflow

    pending = [one_run.remote(seed) for seed in seeds]
    while pending:
        finished, pending = ray.wait(pending)
        seed, rmse, curve = ray.get(finished[0])
        with mlflow.start_run():
            mlflow.log_params({"problem": "rtc-sdm", "optimizer": "de", "seed": seed})
            for step, value in enumerate([*curve[:-1], rmse]):
                mlflow.log_metric("rmse", value, step=1000 * step)


def main():
    assert ray._private.node.Node.start_api_server
    ray._private.node.Node.start_api_server = lambda *_, **__: None
    ray.init(address="local", num_cpus=WORKERS, include_dashboard=False, log_to_driver=False)
    if len(sys.argv) == 1:
        actors = [Idle.remote() for _ in range(WORKERS)]
        ray.get([actor.ready.remote() for actor in actors])
    else:
        os.environ["MLFLOW_TRACKING_URI"] = "sqlite:///usual.db"
        study(range(WORKERS))
        started = time.perf_counter()
        study(range(WORKERS, WORKERS + int(sys.argv[1])))
        print(time.perf_counter() - started)
    ray.shutdown()


if __name__ == "__main__":
    main()
