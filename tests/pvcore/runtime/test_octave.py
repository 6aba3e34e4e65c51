import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import pvbench
from experiments.study.templates.matlab_files import matlab_files
from pvbench import InputError, PvbenchError
from pvcore.io.table import read_table
from pvcore.problems.builtin import problem_names
from pvcore.runtime.engines.octave import files_of, load, session
from pvcore.runtime.engines.octave.call import recognised_call
from pvcore.runtime.engines.octave.files import MatlabFiles
from pvcore.runtime.engines.octave.interpreter import Interpreter
from pvcore.runtime.engines.octave.iterations import iterations_for
from pvcore.runtime.engines.octave.staging import stage
from tests.conftest import require

PROBLEM = pvbench.problem("rtc-sdm")
USUAL = "function [best, position, curve] = MINE(N, Max_iter, lb, ub, dim, fobj)\n"
POINT = "lb + rand(1, dim) .* (ub - lb)"
SEARCH = f"for t = 1:Max_iter, for k = 1:N, fobj({POINT}); end, disp(t), end\n"


@pytest.fixture
def octave():
    return require(shutil.which("octave"), "octave")


@pytest.fixture
def save(tmp_path, octave):
    def save_and_load(code, file="MINE.m", helpers=None, **options):
        for name, text in {file: code, **(helpers or {})}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return pickle.loads(pickle.dumps(load(file, tmp_path, "mine", **options)))

    return save_and_load


def run(optimizer, problem=PROBLEM, evaluations=200, **options):
    return pvbench.minimize(problem, optimizer, evaluations=evaluations, **options)


ROLES = {"P": "population", "T": "iterations", "E": "evaluations", "L": "lb", "U": "ub"}
ROLES |= {"D": "dim", "F": "fobj", "#": "function_number", "X": "first_population", "-": None}


@pytest.mark.parametrize(
    ("arguments", "roles"),
    [
        ("SearchAgents_no,Max_iter,lb,ub,dim,fobj", "PTLUDF"),
        ("N, T, LB, UB, Dim, F_obj", "PTLUDF"),
        ("N,MaxFEs,lb,ub,dim,fobj", "PELUDF"),
        ("pop, M,c,d,dim,fobj  ", "PTLUDF"),
        ("SearchAgents,Max_iterations,lowerbound,upperbound,dimension,fitness", "PTLUDF"),
        ("fhd,Dimension,Particle_Number,Max_Gen,VRmin,VRmax,varargin", "FDPTLU"),
        ("ps, nfe_max, Xmin, Xmax, D,fhd,fid", "PELUDF#"),
        ("obj,lb,ub,N,T_max", "FLUPT"),
        ("nP,MaxIt,lb,ub,dim,fobj", "PTLUDF"),
        ("CostFunction, nVar, VarMin, VarMax, ... why\n nPop, MaxIt", "FDLUPT"),
        ("fun,nvars,lb,ub,noP,maxIter", "FDLUPT"),
        ("D,N,lb,ub,G,f", "DPLUTF"),
        ("X,fobj,lb,ub,Max_iter", "XFLUT"),
        ("n_wolves,iters,low,up,n,objfun", "PTLUDF"),
        ("N,Max_iter,lb,ub,dim,fobj,elite_size,vmax", "PTLUDF--"),
        ("N,MaxFEs,lb,ub,dim,fobj,m,F", "PELUDF--"),
        ("Particles_no,Tmax,ub,lb,dim,feval", "PTULDF"),
    ],
)
def test_the_usual_forms_are_recognised(arguments, roles):
    code = f"% function old(a)\n%{{\nfunction older(b)\n%}}\nfunction[a,b]=X({arguments})\n"
    call = recognised_call("X", code)
    assert [call.roles.get(name) for name in call.arguments] == [ROLES[role] for role in roles]


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        (
            "function y = MINE(a, b, c, d, e, f)\n",
            {},
            r"\(a, b, c, d, e, f\) takes the lower.*call:",
        ),
        ("clear all\nN = 30;\n", {}, "a script"),
        (USUAL, {"call": "MINE(1, 2)"}, "must pass the objective as fobj"),
        (USUAL, {"interpreter": "/no/octave"}, "not at /no/octave.*apt install octave"),
    ],
)
def test_what_cannot_run_is_refused_when_it_is_loaded(save, code, options, cause):
    with pytest.raises(InputError, match=rf"MINE\.m: .*{cause}"):
        save(code, **options)


def test_a_missing_octave_is_reported_with_how_to_install_it(save, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"needs GNU Octave, which is not on PATH\. Install"):
        save(USUAL)


@pytest.mark.parametrize(
    ("evaluations", "expected"),
    [
        (lambda t: 30 * t, 334),
        (lambda t: 30 + 60 * t, 167),
        (lambda t: 30 + 31 * (t - 1), 323),
        (lambda t: 30 * max(2, -(-t // 30)), 10_000),
        (lambda t: 500, 10_000),
        (lambda t: 10**9, 334),
    ],
)
def test_iterations_follow_from_the_evaluations_that_they_make(evaluations, expected):
    assert iterations_for(10_000, 30, lambda t, limit: min(evaluations(t), limit)) == expected


@pytest.mark.parametrize("budget", [1000, 50_000])
def test_iterations_of_random_cost_spend_the_budget_near_their_end(budget):
    rng = np.random.default_rng(0)

    def count(iterations, limit=np.inf):
        dives = rng.binomial(30, np.linspace(0, 1, iterations))
        return min(30 * iterations + 2 * dives.sum(), limit)

    iterations = iterations_for(budget, 30, count)
    assert all(budget <= count(iterations) < 1.2 * budget for _ in range(30))


def test_the_schedule_ends_with_the_budget(save):
    # Only the last iteration visits the optimum, so the curve shows when that began.
    best = pvbench.lower_bound(PROBLEM).x.tolist()
    code = f"for k = 1:N, fobj(ub); end\nfor t = 1:Max_iter, for k = 1:2 * N\nx = ub; \
        if t == Max_iter, x = {best}; end\nfobj(x); end, end"
    result = run(save(USUAL + code), evaluations=305, population=10)
    assert (result.evaluations, result.curve_evaluations[1]) == (305, 291)
    assert result.x.tolist() == best


@pytest.mark.parametrize(
    "reseeding",
    ["", "rng('shuffle');", "rng default", "rand('state', sum(100 * clock)); randn('seed', 1);"],
)
def test_the_seed_alone_decides_the_result(save, reseeding):
    code = f"""{reseeding}
        global g; persistent p; if isempty(p), p = 0; g = 0; end
        p = p + 1; g = g + 1; rand(p + g); figure; hold on; plot(1); drawnow; pause(9);
        for k = 1:N * Max_iter, fobj(min(ub, max(lb, {POINT} + randn * 1e-9))); end"""
    optimizer = save(USUAL + code)
    first, other, again = (run(optimizer, seed=seed) for seed in (1, 2, 1))
    assert first.x.tolist() == again.x.tolist() != other.x.tolist()


@pytest.mark.parametrize(
    "body",
    [
        f"while true, fobj(({POINT})'); end",
        "while true, assert(size(fobj(lb + rand(7, dim) .* (ub - lb))), [7, 1]); end",
        "while true, assert(size(fobj((lb + rand(7, dim) .* (ub - lb))', 3)), [1, 7]); end",
        "while true, fobj((lb + rand(dim) .* (ub - lb))'); fobj(lb + rand(dim) .* (ub - lb)); end",
        "while true, fobj(lb + diag(rand(dim, 1)) * (ub - lb)); end",
        f"while true, try, fobj({POINT}); catch, end, end",
        f"try, while true, fobj({POINT}); end, catch, error('mine'); end",
        "while true, fobj(unifrnd(lb, ub)); normrnd(0, 1, 2); randsample(5, 2); trnd(1); end",
    ],
    ids=["column", "rows", "columns", "square", "column bounds", "catch", "rethrow", "toolbox"],
)
def test_a_run_ends_at_the_budget_however_it_asks(save, body):
    result = run(save(f"function MINE(lb, ub, dim, fobj)\n{body}\nend"), evaluations=103)
    assert (result.evaluations, result.rejected) == (103, 0)
    assert result.value == pytest.approx(PROBLEM(result.x), rel=1e-12)


def test_points_outside_the_bounds_never_count(save):
    best = pvbench.lower_bound(PROBLEM).x
    narrow = PROBLEM.with_bounds({"ideality": (1.6, 2)})
    code = f"assert(fobj({best.tolist()}) == Inf); assert(fobj(NaN * lb) == Inf); fobj(ub);"
    result = run(save(f"function MINE(lb, ub, fobj)\n{code}"), narrow)
    assert (result.evaluations, result.rejected) == (3, 2)
    assert result.x.tolist() == narrow.upper.tolist()


@pytest.mark.parametrize(
    ("problem", "space"),
    [
        (PROBLEM, "log"),
        (PROBLEM, "reduced"),
        (pvbench.problem("rtc-ddm", objective="current").with_loss("mae"), "linear"),
    ],
)
def test_any_space_objective_and_loss(save, problem, space):
    result = run(save(USUAL + SEARCH), problem, space=space)
    assert result.evaluations == 200
    assert result.value == pytest.approx(problem(result.x), rel=1e-9)


@pytest.mark.parametrize("name", ["rtc-sdm", "rtc-tdm", "pwp201"])
def test_screening_in_octave_changes_no_result(save, monkeypatch, name):
    code = f"""for k = 1:N * Max_iter
        fobj({POINT} * 1.05); if k == 50, fobj([lb; {POINT}]); end, end"""
    optimizer, problem = save(USUAL + code), pvbench.problem(name)
    screened = run(optimizer, problem)
    monkeypatch.setattr(session, "_problem_to_screen", lambda state: "[]")
    asked = run(optimizer, problem)
    assert 0 < screened.rejected == asked.rejected
    assert screened.curve_evaluations.tolist() == asked.curve_evaluations.tolist()
    assert screened.curve_rmse.tolist() == asked.curve_rmse.tolist()


@pytest.mark.parametrize("objective", ["residual", "current"])
def test_the_code_gets_the_objectives_value(save, objective):
    problem = pvbench.problem("rtc-ddm", objective=objective)
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (6, 7))
    checks = [f"assert(fobj({x.tolist()}), {problem(x)!r}, -1e-12);" for x in points]
    assert run(save("function MINE(lb, ub, fobj)\n" + "\n".join(checks)), problem).evaluations == 6


def test_a_run_finds_nothing_of_an_earlier_one(save):
    code = """function MINE(lb, ub, fobj)
        assert(numel(fopen('all')), 2);  % The pipes.
        assert(~exist('saved', 'dir') && ~evalin('base', 'exist(''kept'')'));
        assert(load('data.txt'), 1);
        mkdir('saved'); fopen('saved/log.txt', 'w'); assignin('base', 'kept', 1);
        dlmwrite('data.txt', 2);
        while true, fobj(ub); end"""
    optimizer = save(code, helpers={"data.txt": "1"})
    assert [run(optimizer).evaluations for _ in range(2)] == [200, 200]


def test_no_two_workers_share_a_folder(tmp_path):
    (tmp_path / "MINE.m").write_text(USUAL)
    files = MatlabFiles.read(tmp_path / "MINE.m")
    script = "import pickle, sys; from pvcore.runtime.engines.octave.staging import stage; \
        print(stage(pickle.load(sys.stdin.buffer)))"
    ours = stage(files)
    theirs = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(files))
    assert stage(files) == ours != Path(theirs.decode().strip())


@pytest.mark.parametrize(
    "code",
    [
        "fopen('log.txt', 'w'); fclose all; assert(numel(fopen('all')), 2);",
        "assert(fclose('all'), 0);",
        "contourf(rand(3)); stairs(1:3); get(gca, 'XLim'); print('-dpng', 'a'); keyboard;",
        "addpath('lib'); assert(mesh(), 7);",
    ],
)
def test_what_would_disturb_a_worker_is_replaced_but_no_helper(save, code):
    helpers = {"lib/mesh.m": "function y = mesh()\ny = 7;"}
    optimizer = save(f"function MINE(lb, ub, fobj)\nfobj(ub); {code} fobj(ub);", helpers=helpers)
    assert run(optimizer).evaluations == 2


def test_a_file_in_the_temporary_folder_replaces_no_function(octave, tmp_path, monkeypatch):
    (tmp_path / "pvbench_serve.m").write_text("exit(1)")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with closing(session.Session(Interpreter(octave))) as started:
        assert started.is_alive


def test_a_setting_may_be_a_structure_or_not_finite(save):
    code = """function MINE(lb, ub, fobj, w)
        assert(w, struct('limits', [NaN, -Inf], 'names', {{'a', 'b'}})); fobj(ub);"""
    settings = {"w": {"limits": [np.nan, -np.inf], "names": ["a", "b"]}}
    assert run(save(code), settings=settings).evaluations == 1


def test_other_arguments_are_settings(save):
    code = """function MINE(N, T, lb, ub, dim, fobj, lambda, mode)
        if nargin < 7, lambda = 1; end
        if nargin > 7, assert(mode, 'it''s µ'); end
        fobj(lb + lambda * (ub - lb));"""
    optimizer = save(code)
    assert run(optimizer).x[0] == 1
    assert run(optimizer, settings={"lambda": 0.25, "mode": "it's µ"}).x[0] == 0.25
    with pytest.raises(InputError, match="no default for w"):
        run(save("function MINE(N, T, lb, ub, dim, fobj, w)\n"))


def test_structures_of_arguments_and_a_spelled_call(save):
    code = """function out = MINE(problem, params)
        for k = 1:params.nPop * params.MaxIt
            problem.CostFunction(problem.VarMin + params.w * (problem.VarMax - problem.VarMin));
        end"""
    result = run(save(code), settings={"w": 0.5})
    assert (result.evaluations, result.x[0]) == (200, 0.5)
    odd = "function MINE(a, b, c, d)\nfor k = 1:c, a(b(1, :) + d * diff(b)); end"
    optimizer = save(odd, call="MINE(fobj, [lb; ub], Max_iter, share / 2)")
    result = run(optimizer, settings={"share": 0.5})
    assert (result.evaluations, result.x[0]) == (200, 0.25)


def test_helpers_go_along_and_an_edit_to_one_changes_the_revision(save, tmp_path):
    code = "% Größe, see main.m\r\n" + USUAL + "addpath('lib'); fobj(first(lb, ub));"
    helpers = {
        "first.m": "function x = first(lb, ub)\nx = lb + second() * third() * (ub - lb);",
        "private/second.m": "function s = second()\ns = load('share.txt');",
        "lib/third.m": "function s = third()\ns = 1;",
        "share.txt": "0.5",
    }
    optimizer = save(code.encode("latin-1"), "my WOA (1).m", helpers | {"main.m": "1"})
    found = files_of(tmp_path / "my WOA (1).m")
    assert set(found[1:]) == {tmp_path / name for name in helpers}
    assert save(code, "my WOA (1).m", {"main.m": "2"}).revision == optimizer.revision
    edited = save(code, "my WOA (1).m", {"lib/third.m": "function s = third()\ns = 0.5;"})
    assert edited.revision != optimizer.revision
    for file in found:
        file.unlink()
    assert [run(each).x[0] for each in (optimizer, edited, optimizer)] == [0.5, 0.25, 0.5]


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("x = 1;\nbroken(x);", r"MINE\.m, line 3\n +broken\(x\);\n.*broken\.m, line 2\n.*\n.*no µ"),
        ("\nx = (1 + ;", r"MINE\.m, line 3\n(?s:.*)parse error"),
        ("fobj([1, 2, 3]);", r"MINE\.m, line 2\n.*\n.*1-by-3 matrix, but a point has 5 numbers"),
        ("exit(3);", "Octave ended with status 3"),
    ],
)
def test_an_error_shows_the_users_file_and_line(save, tmp_path, body, shown):
    optimizer = save(USUAL + body, helpers={"broken.m": "function broken(x)\nerror('no µ');"})
    with pytest.raises(PvbenchError, match=shown) as raised:
        run(optimizer)
    assert "exit" in body or str(tmp_path / "MINE.m") in str(raised.value)
    assert run(save(USUAL + SEARCH)).evaluations == 200


def octaves(process):
    return [child for child in process.children(recursive=True) if "octave" in child.name()]


def test_one_octave_serves_every_run(save):
    run(save(USUAL + SEARCH))
    before = octaves(psutil.Process())
    run(save(USUAL + "fobj(ub);"))
    assert octaves(psutil.Process()) == before != []


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)])
def test_no_octave_outlives_its_worker(save, tmp_path, ending):
    save(USUAL + f"fclose(fopen('{tmp_path / 'started'}', 'w')); while true, end")
    script = "import pathlib, pvbench; from pvcore.runtime.engines.octave import load; \
        pvbench.minimize(pvbench.problem('rtc-sdm'), load('MINE.m', pathlib.Path(), 'mine'))"
    with psutil.Popen([sys.executable, "-c", script], cwd=tmp_path) as worker:
        while not (tmp_path / "started").exists() and worker.poll() is None:
            time.sleep(0.1)
        started = octaves(worker)
        worker.send_signal(ending)
    alive = psutil.wait_procs(started, timeout=5)[1]
    assert started
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []


def test_matlab_is_started_in_batch_mode(save, tmp_path, octave):
    if sys.platform == "win32":
        pytest.skip("the stand-in for MATLAB is a shell script")
    stand_in = tmp_path / "matlab"
    stand_in.write_text(f'#!/bin/sh\n[ "$2" = -batch ] && exec {octave} -qfW --eval "$3"\n')
    stand_in.chmod(0o755)
    optimizer = save(USUAL + SEARCH, interpreter=str(stand_in))
    assert optimizer.revision != save(USUAL + SEARCH).revision
    assert run(optimizer).evaluations == 200


def test_the_example_and_the_objective_that_stands_alone(save, tmp_path, octave):
    _, files = matlab_files("2nd try")
    optimizer = save(files.pop(name := "study_2nd_try_optimizer.m"), name, files)
    assert run(optimizer, evaluations=600).value < 0.1
    names = ", ".join(map(repr, problem_names()))
    script = f"""for objective = {{'residual', 'current'}}, for name = {{{names}}}
        kind = objective{{1}};
        [f, lb, ub, dim] = study_2nd_try_objective(name{{1}}, 3, 20, kind, kind);
        f(2 * ub); f(lb + rand(30, dim) .* (ub - lb)); end, end"""
    subprocess.run(
        [octave, "-qfW", "--eval", script], cwd=tmp_path, capture_output=True, check=True
    )
    for objective in ("residual", "current"):
        table = read_table(tmp_path / objective)
        assert set(table.texts(0)) == set(problem_names())
        for row in table.rows:
            cells = dict(zip(table.names, row, strict=True))
            problem = pvbench.problem(cells["problem"], objective=objective)
            x = [float(cells[name]) for name in problem.parameter_names]
            assert float(cells["rmse"]) == pytest.approx(problem(x), rel=1e-9)
            assert 2 <= int(cells["evaluations"]) <= 20


def test_the_copy_in_a_results_folder_is_no_helper(tmp_path):
    copy = tmp_path / "pvbench-results" / "study" / "source"
    copy.mkdir(parents=True)
    (copy.parent / "plan.json").write_text("{}")
    for folder in (tmp_path, copy):
        (folder / "W.m").write_text(
            "function W(N, T, lb, ub, dim, fobj)\naddpath(genpath('.'));\nend"
        )
    assert len(files_of(tmp_path / "W.m")) == 1
