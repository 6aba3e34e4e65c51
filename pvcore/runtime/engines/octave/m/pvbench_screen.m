function f = pvbench_screen(x, varargin)
% The RMSE of the diode equation's mismatch. It is so cheap that waiting for pvbench's answer would
% double the time of a run. So single points are evaluated and counted here, and each improvement is
% sent to pvbench, whose own value is the one that is stored. Any other request waits for pvbench.
%
% Given a structure of the problem, it starts a run. Given an empty one, it sends its counts.
% Every call of a function costs Octave several microseconds, so the usual case makes only three.
persistent s dim lb ub v i per_volt scale saturations idealities left told rejected best
if numel(x) == dim & left > 1
    y = x(:);
    if y >= lb & y <= ub
        u = v + i * y(3);
        diodes = (exp(u * (per_volt ./ y(idealities)')) - 1) * y(saturations);
        f = scale * norm(y(1) - diodes - u / y(4) - i);
        if f >= best
            left = left - 1;
            return
        elseif f < best && isreal(y)
            fwrite(s.requests, [-3; told - left; rejected; y], 'double');
            best = f;
            left = left - 1;
            told = left;
            rejected = 0;
            return
        end
    else
        f = 1 / 0;
        left = left - 1;
        rejected = rejected + 1;
        return
    end
end

if isstruct(x) && isfield(x, 'requests')
    mlock();
    s = x;
    dim = numel(s.lb);
    lb = s.lb(:);
    ub = s.ub(:);
    v = s.v(:);
    i = s.i(:);
    per_volt = 1 / s.vt;
    scale = 1 / sqrt(numel(v));
    saturations = [2, 6:2:dim]';
    idealities = [5, 7:2:dim]';
    left = s.budget;
    told = left;  % What pvbench believes to be left.
    rejected = 0;
    best = inf;
    return
end
fwrite(s.requests, [-2, told - left, rejected, cputime()], 'double');
told = left;
rejected = 0;
if isstruct(x)
    return
end
try
    f = pvbench_evaluate(x, s.requests, s.replies);
catch caught
    if strcmp(caught.identifier, 'pvbench:budget')
        left = 0;
        told = 0;
    end
    rethrow(caught);
end
left = left - numel(f);
told = left;
end
