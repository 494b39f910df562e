function [c, names, units] = meshrates_concentrations(umod, unit)
%MESHRATES_CONCENTRATIONS Concentrations from a URDME result, in each species' own volume.
%   C = MESHRATES_CONCENTRATIONS(UMOD) divides the counts in UMOD.U by the volume, or on a
%   membrane the area, that each species has in each voxel. C(species, voxel, time, replica) is
%   in molecules and the mesh's length unit, and is NaN where the species cannot be.
%
%   URDME2PDE divides by whole voxels instead, which dilutes a species on its region's border.
%   A model that meshrates did not export has only whole voxels, and those are then used here.
%
%   C = MESHRATES_CONCENTRATIONS(UMOD, UNIT) gives species that live in a volume in 'M', 'mM',
%   'uM', 'nM' or 'pM'. The others stay in molecules per area or length.
%
%   [C, NAMES, UNITS] = MESHRATES_CONCENTRATIONS(...) also gives each species' name and unit.
%   Both are empty for a model that meshrates did not export.
%
%   See also MESHRATES_REPAIR.

  if ~isfield(umod, 'U') || isempty(umod.U)
    error('meshrates:input', 'umod holds no result. Run umod = urdme(umod) first.');
  end
  voxels = numel(umod.vol);
  count = size(umod.u0, 1);
  if size(umod.U, 1) ~= count * voxels
    error('meshrates:input', 'umod.U does not fit umod.u0 and umod.vol. Run the model again.');
  end
  sizes = repmat(umod.vol(:)', count, 1);
  names = {};
  units = {};
  record = struct('unit', [], 'species', []);
  if isfield(umod, 'private') && isfield(umod.private, 'meshrates')
    record = jsondecode(char(umod.private.meshrates.json));
    if numel(record.species) ~= count
      error('meshrates:input', 'Species were added or removed since the export. Export it again.');
    end
  end
  length_unit = 'length';
  if ~isempty(record.unit)
    length_unit = record.unit.name;
  elseif nargin > 1
    error('meshrates:input', 'The model states no length unit. Leave out the molar unit.');
  end
  if nargin > 1
    per_volume = molecules_per_litre(unit) * 1000 * record.unit.metres^3;
  end

  for s = 1:numel(record.species)
    species = record.species(s);
    if ~strcmp(species.volumes, 'volumes')  % that one is umod.vol
      sizes(s, :) = umod.private.meshrates.(species.volumes);
    end
    region = record.regions(strcmp({record.regions.name}, species.regions{1}));
    dimension = size(umod.pde.T, 1) - 2 - strcmp(region.kind, 'facets');
    names{s} = species.name;
    units{s} = sprintf('1/%s^%d', length_unit, dimension);
    if nargin > 1 && dimension == 3
      sizes(s, :) = sizes(s, :) * per_volume;
      units{s} = char(unit);
    end
  end
  if nargin > 1 && ~any(strcmp(units, unit))
    error('meshrates:input', 'No species lives in a volume. Leave out the molar unit.');
  end
  sizes(sizes == 0) = NaN;
  c = reshape(umod.U, count, voxels, size(umod.U, 2), []) ./ sizes;
end

function molecules = molecules_per_litre(unit)
  thousandths = find(strcmp(unit, {'M', 'mM', 'uM', 'nM', 'pM'})) - 1;
  if isempty(thousandths)
    error('meshrates:input', 'The unit must be ''M'', ''mM'', ''uM'', ''nM'' or ''pM''.');
  end
  molecules = 6.02214076e23 / 1000^thousandths;
end
