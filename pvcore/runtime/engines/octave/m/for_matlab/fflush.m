function fflush(~)
% MATLAB flushes a file after every write, and so has no such function.
end
