function z = exp_of(x)
if ~is_long(x), z = rounded(exp(x.value), (x.error + abs(x.low)).*exp(x.value + x.error), 4); return, end
if ~(x.size < 12 && x.slack < -1), z = number_like(x, nan); return, end
% Taylor's series at x/2^halvings, by Horner's rule and with one division; then square.
halvings = max(ceil(x.size*log2(10)), 0) + 40;
x = multiply(x, number_like(x, 2^-halvings));
[z, factorial] = deal(number_like(x, 1));
for k = ceil(x.width/2):-1:1
    factorial = multiply(factorial, number_like(x, k));
    z = add(multiply(z, x), factorial);
end
z = divide(z, factorial);
for k = 1:halvings, z = multiply(z, z); end
end

function z = log_of(x)
if ~is_long(x), z = rounded(log(max(x.value, 0)), (x.error + abs(x.low))./least(x), 4); return, end
if ~(x.value > 0 && x.slack < x.size - 1), z = number_like(x, nan); return, end
% By Newton's iteration; the last step, with its own error, bounds what is left.
z = number_like(x, x.size*log(10));
for k = -1:log2(x.width/2)
    z.slack = -1e15;
    step = add(multiply(x, exp_of(negative(z))), number_like(x, -1));
    z = add(z, step);
end
z.slack = log_sum([z.slack, step.slack, 2*step.size]);
end
