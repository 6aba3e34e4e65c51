function r = trnd(nu, varargin)
% Random numbers from Student's t distribution, as in MATLAB's Statistics Toolbox.
if isempty(varargin)
    varargin = {size(nu)};
end
r = randn(varargin{:});
r = r ./ sqrt(2 * randg(nu / 2 + zeros(size(r))) ./ nu);
end
