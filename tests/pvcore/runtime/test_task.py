import pickle
from dataclasses import replace

import pvcore
from pvcore.runtime.registry import optimizer
from pvcore.runtime.task import Task


def test_tasks_that_travel_apart_share_their_problem_only_if_it_is_the_same():
    problem, de = pvcore.problem("rtc-sdm"), optimizer("de")
    task = Task(
        problem=problem,
        optimizer=de,
        population=10,
        settings=de.checked_settings({}),
        evaluations=200,
    )
    tasks = [task, replace(task, space="log")]
    tasks.append(replace(task, problem=replace(problem, temperature=40)))
    first, second, warmer = copies = [pickle.loads(pickle.dumps(each)) for each in tasks]
    assert first.problem is second.problem is not warmer.problem
    assert [each.run(0).value for each in copies] == [each.run(0).value for each in tasks]
