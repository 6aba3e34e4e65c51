function status = pvbench_close_files(which)
% Do what fclose('all') does, but keep the pipes to pvbench, whose numbers the first call gives.
persistent pipes
if isnumeric(which)
    mlock();
    pipes = which;
end
if exist('openedFiles') > 0  % MATLAB has replaced fopen('all') since R2024a.
    files = openedFiles();
else
    files = fopen('all');
end
for file = files(:)'
    if all(file ~= pipes)
        fclose(file);
    end
end
status = 0;
end
