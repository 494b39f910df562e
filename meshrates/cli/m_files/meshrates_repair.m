function umod = meshrates_repair(umod, varargin)
%MESHRATES_REPAIR Replace the jump rates of a URDME model with certified ones.
%   UMOD = MESHRATES_REPAIR(UMOD) prints how wrong UMOD.D is, and replaces it, as the command
%   "meshrates audit --repair" does. An export of meshrates also gets its new certificates,
%   and its walls' new speeds in UMOD.ldata. Nothing else changes, so UMOD.U still comes from
%   the old rates. Rates that are not plain diffusion are an error.
%
%   UMOD = MESHRATES_REPAIR(UMOD, NAME, VALUE, ...) takes these options:
%     'mesh'       The mesh file that the rates were made on, if UMOD.pde holds no mesh.
%     'diffusion'  The intended constants, in the model's units: one number, one for each
%                  species, or a struct with some by name. By default they are recovered.
%     'python'     A Python that has meshrates. By default, the one that wrote this file or,
%                  if that is gone, the command "meshrates".
%
%   See also MESHRATES_CONCENTRATIONS.

  options = struct('mesh', '', 'diffusion', [], 'python', '');
  if ~isstruct(umod) || ~isscalar(umod) || mod(numel(varargin), 2)
    error('meshrates:input', 'Give a URDME struct, and then pairs of a name and a value.');
  end
  for k = 1:2:numel(varargin)
    if ~isfield(options, varargin{k})
      error('meshrates:input', 'The options are ''mesh'', ''diffusion'' and ''python''.');
    end
    options.(varargin{k}) = varargin{k + 1};
  end

  folder = tempname();
  mkdir(folder);
  cleanup = onCleanup(@() remove_folder(folder));
  old_file = fullfile(folder, 'old.mat');
  new_file = fullfile(folder, 'new.mat');
  save_model(old_file, umod);

  words = [program(char(options.python)), {'audit', old_file, '--repair', new_file}, ...
           diffusion_words(options.diffusion)];
  if ~isempty(options.mesh)
    words{end + 1} = ['--mesh=' char(options.mesh)];
  end
  words = cellfun(@quoted, words, 'UniformOutput', false);
  [status, output] = system([strjoin(words, ' ') ' 2>&1']);
  output = strtrim(strrep(strrep(output, old_file, 'umod'), new_file, 'umod'));
  output = regexprep(output, {'--(mesh|diffusion)', '^error: '}, {'the option ''$1''', ''});
  if status ~= 0 || ~exist(new_file, 'file')
    error('meshrates:repair', 'The rates were not replaced. %s', output);
  end
  fprintf('%s\n', output);

  repaired = load(new_file, 'umod');
  umod.D = repaired.umod.D;
  if isfield(umod, 'private') && isfield(umod.private, 'meshrates')
    umod.private.meshrates = repaired.umod.private.meshrates;
    if isfield(umod, 'ldata')
      umod.ldata = repaired.umod.ldata;
    end
  end
end

function save_model(file, umod)
  % Results can be huge, and how the model was last run has no bearing on its rates.
  unneeded = {'U', 'comsol', 'solver', 'solverargs', 'makeargs', 'compile'};
  umod = plain_data(rmfield(umod, intersect(fieldnames(umod), unneeded)));
  if isfield(umod, 'pde') && isfield(umod.pde, 'U')
    umod.pde = rmfield(umod.pde, 'U');
  end
  about = whos('umod');
  if about.bytes < 2^31 || exist('OCTAVE_VERSION', 'builtin')
    save(file, 'umod', '-v7');
  else
    save(file, 'umod', '-v7.3');
  end
  % An export of meshrates is checked against its C file.
  if isfield(umod, 'propensities') && ~isempty(umod.propensities)
    [~, name] = fileparts(char(umod.propensities));
    source = fopen(fullfile(pwd(), char(umod.propensities)), 'r');
    if source >= 0
      copy = fopen(fullfile(fileparts(file), [name '.c']), 'w');
      fwrite(copy, fread(source));
      fclose(copy);
      fclose(source);
    end
  end
end

function value = plain_data(value)
  % Octave cannot save function handles or objects in a MAT file.
  if isstruct(value)
    value = cell2struct(plain_data(struct2cell(value)), fieldnames(value), 1);
  elseif iscell(value)
    value = cellfun(@plain_data, value, 'UniformOutput', false);
  elseif ~(isnumeric(value) || islogical(value) || ischar(value))
    value = [];
  end
end

function words = program(python)
  note = fullfile(fileparts(mfilename('fullpath')), 'meshrates_python.txt');
  if isempty(python) && exist(note, 'file') && exist(strtrim(fileread(note)), 'file')
    python = strtrim(fileread(note));
  end
  if isempty(python)
    words = {'meshrates'};
  else
    words = {python, '-P', '-m', 'meshrates'};  % -P: import nothing from the current folder
  end
end

function words = diffusion_words(constants)
  if isstruct(constants)
    names = strcat(fieldnames(constants), '=');
    values = struct2cell(constants);
  else
    values = num2cell(constants(:));
    names = repmat({''}, size(values));
  end
  if ~all(cellfun(@(value) isnumeric(value) && isscalar(value) && isreal(value), values))
    error('meshrates:input', '''diffusion'' takes numbers, or a struct of numbers.');
  end
  word = @(name, value) sprintf('--diffusion=%s%.17g', name, value);
  words = cellfun(word, names(:)', values(:)', 'UniformOutput', false);
end

function word = quoted(word)
  if ~ispc()
    word = ['''' strrep(word, '''', '''\''''') ''''];
  elseif any(word == '"' | word == '%')
    error('meshrates:input', 'Windows'' shell cannot be given %s. Rename it.', word);
  else
    word = ['"' word '"'];
  end
end

function remove_folder(folder)
  if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
  end
  rmdir(folder, 's');
end
