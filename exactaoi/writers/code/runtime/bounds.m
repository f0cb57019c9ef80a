% The rest is the same for all formulas. It computes them again with 30 digits and a bound on the error,
% and with hundreds of digits at the points where even those cancel.

function result = mended(result, formulas, inputs)
blank = 0;
for k = 1:numel(inputs), blank = zeros(size(blank + inputs{k})); end
inputs = cellfun(@(x) x + blank, inputs, 'UniformOutput', false);
short = cellfun(@short_number, inputs, 'UniformOutput', false);
[bounds, valid] = formulas(@short_number, short{:});
keys = fieldnames(result)';
doubtful = blank;
for key = keys
    x = bounds.(key{1});
    good = x.error <= 5e-13*abs(x.value) + 1e-280 & x.error < inf & valid;
    was_right = abs(result.(key{1}) - x.value) <= 1e-15*abs(x.value);
    value = pick(was_right, result.(key{1}), pick(x.error < abs(x.value), x.value, 0));
    result.(key{1}) = pick(good, value, nan) + blank;
    doubtful = doubtful | (valid & ~good);
end
for point = find(doubtful(:))'
    for width = [64, 320]
        number = @(x) long_from(x, width);
        long = cellfun(@(x) number(x(point)), inputs, 'UniformOutput', false);
        again = formulas(number, long{:});
        for key = keys
            if isnan(result.(key{1})(point)), result.(key{1})(point) = trusted(again.(key{1})); end
        end
        if ~any(cellfun(@(key) isnan(result.(key)(point)), keys)), break, end
    end
end
end

function z = pick(condition, a, b)
blank = zeros(size(condition + a + b));
[condition, a, z] = deal(condition | blank, a + blank, b + blank);
z(condition) = a(condition);
end

function z = complement(p, n)
z = exp(n.*log1p(-min(p, 1)));
end

% Operations on both kinds of number. A short one is an array of sums value + low of two doubles, with
% bounds on their errors.

function z = short_number(x)
if ischar(x), z = rounded(sscanf(x, '%f'), 0, 1); else, z = struct('value', x, 'low', 0, 'error', 0); end
end

function z = rounded(value, error, roundings)
z = short_sum(value, 0, error + roundings*1.2e-16*abs(value));
end

function z = short_sum(a, b, error)
% By Knuth's sum, which loses nothing. 1e-307 is more than an underflow can lose.
value = a + b;
from_b = value - a;
z = struct('value', value, 'low', (a - (value - from_b)) + (b - from_b), 'error', error + 1e-307);
end

function [high, low] = halves(x)
% Dekker's split into parts whose products are exact.
scaled = 134217729*x;
high = scaled - (scaled - x);
low = x - high;
end

function z = number_like(other, x)
if is_long(other), z = long_from(x, other.width); else, z = short_number(x); end
end

function z = least(x)
z = max(abs(x.value) - x.error, 0);
end

function z = value_of(x)
z = x.value;
end

function z = is_long(x)
z = isfield(x, 'limbs');
end

function z = choose(condition, a, b)
if ~is_long(a)
    for part = {'value', 'low', 'error'}, z.(part{1}) = pick(condition, a.(part{1}), b.(part{1})); end
elseif condition, z = a;
else, z = b;
end
end

function x = negative(x)
x.value = -x.value;
if is_long(x), x.limbs = -x.limbs; else, x.low = -x.low; end
end

function x = add(x, varargin)
for k = 1:numel(varargin)
    y = varargin{k};
    if is_long(x), x = long_add(x, y); continue, end
    top = short_sum(x.value, y.value, x.error + y.error + 1e-31*(abs(x.value) + abs(y.value)));
    x = short_sum(top.value, top.low + (x.low + y.low), top.error);
end
end

function x = multiply(x, varargin)
for k = 1:numel(varargin)
    y = varargin{k};
    if is_long(x), x = long_multiply(x, y); continue, end
    [a, b] = halves(x.value);
    [c, d] = halves(y.value);
    top = x.value.*y.value;
    rest = ((((a.*c - top) + a.*d) + b.*c) + b.*d) + (x.value.*y.low + x.low.*y.value);
    x = short_sum(top, rest, abs(x.value).*y.error + (abs(y.value) + y.error).*x.error + 2e-31*abs(top));
end
end

function z = divide(x, y)
if is_long(x), z = long_multiply(x, long_reciprocal(y)); return, end
top = x.value./y.value;
left = add(x, multiply(short_number(-top), y));
rest = left.value./y.value;
z = short_sum(top, rest, (left.error + abs(rest).*y.error)./least(y) + 4e-16*abs(rest));
end

function z = raise(x, exponent)
% By repeated squaring; each point has its own exponent.
[n, one] = deal(exponent.value, number_like(x, 1));
whole = mod(n, 1) == 0;
z = choose(whole, one, number_like(x, nan));
if any(n(:) < 0), x = choose(n < 0, divide(one, x), x); end
n = pick(whole, abs(n), 0);
while any(n(:))
    z = choose(mod(n, 2) == 1, multiply(z, x), z);
    [x, n] = deal(multiply(x, x), floor(n/2));
end
end

function z = complement_power(p, exponent)
z = raise(add(number_like(p, 1), negative(p)), exponent);
end

% A long number is the sum of limbs(k)*1e6^(scale - k). Its size is 10^size, its error at most 10^slack.

function z = long_number(limbs, scale, slack, width)
while any(abs(limbs) > 6e5)
    carry = round(limbs/1e6);
    limbs = [0, limbs - 1e6*carry] + [carry, 0];
    scale = scale + 1;
end
used = find(limbs);
if isempty(used)
    z = struct('value', 0, 'limbs', 0, 'scale', -1e15, 'size', -1e15, 'slack', slack, 'width', width);
    return
end
scale = scale - used(1) + 1;
limbs = limbs(used(1):min(used(end), used(1) + width - 1));
if used(end) - used(1) >= width, slack = log_sum([slack, 6*(scale - width)]); end
count = min(numel(limbs), 4);
lead = sum(limbs(1:count).*1e6.^(count - 1:-1:0));
z = struct('value', lead*1e6^(scale - count), 'limbs', limbs, 'scale', scale, ...
    'size', log10(abs(lead)) + 6*(scale - count), 'slack', slack, 'width', width);
end

function z = long_from(x, width)
% From a double, exactly, or from the text of a positive constant, which is cut at 400 digits.
if ischar(x), text = x;
elseif ~isfinite(x), z = long_number(0, 0, inf, width); return
elseif mod(x, 1) == 0 && abs(x) < 1e15, z = long_number(x, 1, -1e15, width); return
else, text = sprintf('%.770e', abs(x));
end
parts = [strsplit(text, 'e'), {'0'}];
places = find([parts{1}, '.'] == '.', 1) - 1 + str2double(parts{2});
figures = [zeros(1, mod(-places, 6)), parts{1}(parts{1} ~= '.') - '0'];
figures = reshape([figures, zeros(1, mod(-numel(figures), 6))], 6, []);
z = long_number(10.^(5:-1:0)*figures, ceil(places/6), pick(ischar(x), places - 399, -1e15), width);
if ~ischar(x) && x < 0, z = negative(z); end
end

function z = trusted(x)
if ~(x.slack <= max(x.size - 13, -280)), z = nan; else, z = pick(x.slack < x.size, x.value, 0); end
end

function z = log_sum(logs)
z = max(logs) + log10(sum(10.^(logs - max(logs))));
end

function z = long_add(x, y)
if x.scale < y.scale, z = long_add(y, x); return, end
shift = x.scale - y.scale;
if shift > x.width + 1
    z = x;
    z.slack = log_sum([x.slack, y.slack, y.size]);
    return
end
below = [zeros(1, shift), y.limbs];
extra = numel(below) - numel(x.limbs);
limbs = [x.limbs, zeros(1, extra)] + [below, zeros(1, -extra)];
z = long_number(limbs, x.scale, log_sum([x.slack, y.slack]), x.width);
end

function z = long_multiply(x, y)
slack = log_sum([x.size + y.slack, y.size + x.slack, x.slack + y.slack]);
z = long_number(conv2(x.limbs, y.limbs), x.scale + y.scale - 1, slack, x.width);
end

function z = long_reciprocal(x)
% By Newton's iteration, which doubles the right digits each time.
relative = x.slack - x.size;
if ~(relative < -1), z = number_like(x, nan); return, end
lead = long_number(x.limbs, 1, -1e15, x.width);
[z, two] = deal(number_like(x, 1/lead.value), number_like(x, 2));
for k = 0:log2(x.width/2)
    z = long_multiply(z, long_add(two, negative(long_multiply(lead, z))));
end
z = long_number(z.limbs, z.scale - x.scale + 1, 1 - x.size + max(relative, 12 - 6*x.width), x.width);
end
