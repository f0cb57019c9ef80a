function z = exp_of(x)
if ~is_long(x), z = rounded(exp(x.value), x.error.*exp(x.value + x.error), 4); return, end
if ~(x.size < 12 && x.slack < -1), z = long_like(x, nan); return, end
% Taylor's series at x/2^halvings, by Horner's rule and with one division; then square.
halvings = max(ceil(x.size*log2(10)), 0) + 40;
x = multiply(x, long_like(x, 2^-halvings));
[z, factorial] = deal(long_like(x, 1));
for k = ceil(x.width/2):-1:1
    factorial = multiply(factorial, long_like(x, k));
    z = add(multiply(z, x), factorial);
end
z = divide(z, factorial);
for k = 1:halvings, z = multiply(z, z); end
end

function z = log_of(x)
if ~is_long(x), z = rounded(log(max(x.value, 0)), x.error./least(x), 4); return, end
if ~(x.value > 0 && x.slack < x.size - 1), z = long_like(x, nan); return, end
% By Newton's iteration; the last step, with its own error, bounds what is left.
z = long_like(x, x.size*log(10));
for k = -1:log2(x.width/2)
    z.slack = -1e15;
    step = add(multiply(x, exp_of(negative(z))), long_like(x, -1));
    z = add(z, step);
end
z.slack = log_sum([z.slack, step.slack, 2*step.size]);
end
