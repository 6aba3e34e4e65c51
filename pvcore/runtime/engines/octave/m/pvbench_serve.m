function pvbench_serve()
% Execute the statements that pvbench sends, until it closes the pipe. See session.py.
mlock();
here = fileparts(mfilename('fullpath'));
octave = exist('OCTAVE_VERSION', 'builtin') > 0;
if octave
    crash_dumps_octave_core(false);
    try
        pkg('load', 'statistics');
    catch
    end
    addpath(fullfile(here, 'for_octave'));
else
    addpath(fullfile(here, 'for_matlab'));
end
requests = fopen(getenv('PVBENCH_REQUESTS'), 'w');
replies = fopen(getenv('PVBENCH_REPLIES'), 'r');
pvbench_close_files([requests, replies]);
clean_path = path();

while true
    header = fread(replies, 3, 'double');
    if numel(header) < 3
        return
    end
    statement = char(fread(replies, [1, header(2)], 'double'));
    problem = eval(char(fread(replies, [1, header(3)], 'double')));

    % Nothing that an earlier run left behind may reach this one.
    cd(here);
    if ~strcmp(path(), clean_path)
        path(clean_path);
    end
    evalin('base', 'clear');
    clear('global');
    clear('functions');
    warning('off', 'all');
    seed_generators(header(1), octave);

    if isempty(problem)
        fobj = @(x, varargin) pvbench_evaluate(x, requests, replies);
    else
        problem.requests = requests;
        problem.replies = replies;
        pvbench_screen(problem);
        fobj = @pvbench_screen;
    end

    report(requests, '');
    try
        execute(statement, fobj);
        failure = '';
    catch caught
        failure = [caught.message, char(0)];
        for k = 1:numel(caught.stack)
            failure = [failure, sprintf('%s\t%d\n', caught.stack(k).file, caught.stack(k).line)];
        end
    end
    pvbench_close_files('all');  % The budget ends most runs before their own fclose.
    if ~isempty(problem)
        pvbench_screen(struct());
    end
    report(requests, failure);
end
end

function execute(pvbench_statement, pvbench_fobj)
eval(pvbench_statement);
end

function seed_generators(seed, octave)
if octave
    % Octave has a generator for each distribution.
    generators = {@rand, @randn, @rande, @randg, @randp};
    for k = 1:numel(generators)
        generators{k}('twister', [floor(seed / 65536); mod(seed, 65536); k]);
    end
else
    rng(seed, 'twister');
end
end

function report(requests, text)
fwrite(requests, [-1, cputime(), numel(text), double(text)], 'double');
fflush(requests);
end
