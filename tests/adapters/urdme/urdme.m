function umod = urdme(umod)
  % Stands in for URDME: checks the rules that its input must meet, and computes the mean counts
  % under diffusion alone.
  required = {'D', 'vol', 'sd', 'u0', 'tspan', 'N', 'G'};
  optional = {'private', 'pde', 'ldata', 'inline_propensities', 'propensities'};
  assert(all(isfield(umod, required)));
  assert(isempty(setdiff(fieldnames(umod), [required, optional])));
  for name = required
    assert(isa(umod.(name{1}), 'double'));
    assert(issparse(umod.(name{1})), any(strcmp(name{1}, {'D', 'N', 'G'})));
  end

  [species, voxels, ~] = size(umod.u0);
  reactions = columns(umod.N);
  assert(size(umod.D), [1, 1] * species * voxels);
  assert(size(umod.N), [species, reactions]);
  assert(size(umod.G), [reactions, species + reactions]);
  assert([numel(umod.vol), numel(umod.sd)], [voxels, voxels]);

  exits = -full(diag(umod.D))';
  assert(all(exits >= 0) && all(nonzeros(umod.D + diag(sparse(exits))) > 0));
  assert(all(abs(full(sum(umod.D, 1))) <= 1000 * eps * exits));
  assert(all(umod.vol > 0) && all(umod.sd >= 1 & umod.sd == fix(umod.sd)));
  assert(all(umod.u0(:) >= 0 & umod.u0(:) == fix(umod.u0(:))));
  assert(numel(umod.tspan) >= 2 && all(diff(umod.tspan) > 0));

  inline = 0;
  if isfield(umod, 'inline_propensities')
    table = umod.inline_propensities;
    inline = columns(table.K);
    assert(isa(table.K, 'double') && isa(table.I, 'double') && issparse(table.S));
    assert([size(table.K), size(table.I), columns(table.S)], [3, inline, 3, inline, inline]);
    assert(all(ismember(table.I(:), 1:species)));
  end
  if inline < reactions
    assert(ischar(umod.propensities) && isrow(umod.propensities));
    assert(exist(umod.propensities, 'file'), 2);
  end
  if isfield(umod, 'ldata')
    assert(isa(umod.ldata, 'double') && columns(umod.ldata) == voxels);
  end

  record = jsondecode(char(umod.private.meshrates.json));
  assert(record.operators(1).certificate.non_negative);
  for k = 1:numel(umod.tspan)
    umod.U(:, k, :) = expm(full(umod.D) * umod.tspan(k)) * reshape(umod.u0, species * voxels, []);
  end
end
