function r = normrnd(mu, sigma, varargin)
% Normal random numbers, as in MATLAB's Statistics Toolbox.
if isempty(varargin)
    varargin = {size(mu + sigma)};
end
r = mu + sigma .* randn(varargin{:});
end
