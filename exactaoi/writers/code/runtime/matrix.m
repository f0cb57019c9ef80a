function power = plain_matrix_power(entries, n)
power = matrix_power(cellfun(@short_number, entries, 'UniformOutput', false), short_number(n));
power = cellfun(@value_of, power, 'UniformOutput', false);
end

function power = matrix_power(square, exponent)
% By repeated squaring; each point has its own matrix and its own exponent.
whole = exponent.value >= 0 & mod(exponent.value, 1) == 0;
n = pick(whole, exponent.value, 0);
power = cell(size(square));
for k = 1:numel(power), power{k} = number_like(exponent, pick(whole, mod(k, size(power, 1) + 1) == 1, nan)); end
while any(n(:))
    product = matrix_product(power, square);
    for k = 1:numel(power), power{k} = choose(mod(n, 2) == 1, product{k}, power{k}); end
    [square, n] = deal(matrix_product(square, square), floor(n/2));
end
end

function c = matrix_product(a, b)
c = cell(size(a));
for i = 1:size(a, 1)
    for j = 1:size(a, 1)
        terms = cellfun(@multiply, a(i, :), b(:, j)', 'UniformOutput', false);
        c{i, j} = add(terms{:});
    end
end
end
