export const SEVERITIES = ['error', 'warning', 'info'] as const

export type Severity = (typeof SEVERITIES)[number]

const rule = <Message extends string, Fix extends string>(
  severity: Severity,
  message: Message,
  fix: Fix,
) => ({
  severity,
  message,
  fix,
})

/**
 * Every audit rule. A word in braces is filled in by the check that reports it, and the rule reference is generated
 * from this table. A rule is an `error` only where the files prove that Modly 0.4.1 would refuse or fail to load
 * or run the extension. What could be otherwise when the code runs is a warning at most.
 */
// prettier-ignore
export const RULES = {
  'manifest-encoding': rule('error', 'manifest.json is saved as {encoding}, which Modly cannot parse.', 'Save it as UTF-8 without a byte-order mark (BOM).'),
  'id-missing': rule('error', 'The manifest has no "id".', 'Add "id": "{suggestion}".'),
  'id-invalid': rule('error', 'Modly refuses the id {id}: it must be a string of a-z, 0-9, ".", "_" and "-" that starts with a letter or digit.', 'Use "id": "{suggestion}".'),
  'type-unknown': rule('error', 'The type {type} is neither "model" nor "process", so Modly skips the extension.', 'Set "type" to "model" or "process".'),
  'nodes-missing': rule('error', 'The manifest has no node with an id, so the installer refuses it.', 'Make "nodes" a list with at least one object that has an "id".'),
  'node-not-object': rule('error', 'The node {value} is not an object, which stops Modly from loading any node.', 'Replace it with an object that has an "id", or remove it.'),
  'generator-file-missing': rule('error', 'Modly takes this for a model, and there is no generator.py beside manifest.json.', 'Add generator.py, or set "type": "process" with an "entry".'),
  'generator-class-missing': rule('error', 'A model needs "generator_class" at the top of its manifest.', 'Add "generator_class": "{suggestion}", naming a class in generator.py.'),
  'generator-class-undefined': rule('error', 'generator.py does not define {name}, the generator_class. Its classes: {classes}.', 'Set "generator_class" to a class at the top level of generator.py, or define that class there.'),
  'generator-constructor': rule('error', '{name} does not take the two arguments that Modly makes it with.', 'Extend BaseGenerator from services.generators.base, and let any __init__ take (self, model_dir, outputs_dir).'),
  'generator-method-missing': rule('error', '{name} does not define {methods}, which Modly calls.', 'Define {methods} in that class.'),
  'generator-arguments': rule('error', 'generate() takes {taken} after self, and Modly passes {passed}.', 'Declare it as generate(self, image_bytes, params, progress_cb=None, cancel_event=None).'),
  'generator-returns-text': rule('error', 'generate() returns a string, and for a model without a venv Modly needs a Path.', 'Return the pathlib.Path itself.'),
  'syntax-error': rule('error', '{file} cannot be compiled: {problem}.', 'Correct that line.'),
  'entry-missing': rule('error', 'The entry file {entry} is not in the folder.', 'Add that file, or set "entry" to {suggestion}.'),
  'entry-outside': rule('error', 'The entry file {entry} lies outside the folder, so it is missing once the extension is installed.', 'Move the file into the folder, and give "entry" as a relative path.'),
  'vendor-unbuilt': rule('error', 'With build_vendor.py and no vendor folder, Modly waits for a venv, and no setup.py makes one.', 'Ship the built vendor folder, or add a setup.py that makes the venv.'),
  'weights-check-not-text': rule('error', 'The "download_check" of the node {id} is {value}, and anything but one path stops Modly from listing any model, those of other extensions too.', 'Make it the path of one file. For several checks, use "model_sources".'),
  'install-marker': rule('error', 'The folder holds .modly-incomplete, and Modly skips a folder with that marker.', 'Delete the marker from your source. If an install left it, run `modly ext install` again.'),

  'id-builtin': rule('warning', 'The id {id} belongs to a built-in extension, which Modly runs in place of this one.', 'Choose another id.'),
  'id-taken': rule('warning', 'The id {id} belongs to an installed extension with other nodes ({nodes}). Installing this one would replace it.', 'Choose another id, unless this is a new version of that extension.'),
  'id-not-portable': rule('warning', 'The id {id} becomes a folder name, and {problem}.', 'Choose a short, plain id.'),
  'key-duplicate': rule('warning', 'The key {key} appears twice in one object, and only the last counts.', 'Keep one of them.'),
  'key-misspelt': rule('warning', 'Modly ignores the key {key}, which looks like "{known}".', 'Rename it to "{known}".'),
  'key-misplaced': rule('warning', 'Modly ignores {key} {here}.', 'Put it {there}.'),
  'value-type': rule('warning', '{key} should be {expected}, not {value}.', 'Make it {expected}.'),
  'process-type-missing': rule('warning', 'Modly does not read the "process" object, and without "type": "process" it takes this for a model.', 'Add "type": "process", and name the script in "entry".'),
  'node-id-missing': rule('warning', 'This node has no id, so it can never run.', 'Give it an "id".'),
  'node-id-duplicate': rule('warning', 'Two nodes have the id {id}, so only one of them can run.', 'Give each node its own id.'),
  'node-id-unsafe': rule('warning', "The node id {id} becomes part of the model's id and the name of its weights folder, where it may be misread.", 'Use a string of letters, digits, ".", "_" and "-".'),
  'node-io-unknown': rule('warning', 'Modly knows no input or output of the kind {kind}.', 'Use "image", "mesh", "text" or "audio", or after Modly 0.4.1 "scene".'),
  'node-inputs-too-many': rule('warning', "The node lists {count} inputs, and Modly's editor shows only the first two.", 'Keep two inputs, and take the others as params.'),
  'node-scene-misplaced': rule('warning', 'Only a model can take or give a scene, and a scene must then be its one input.', 'Use "input": "scene" in a model, with no "inputs".'),
  'weights-repo-invalid': rule('warning', '{repo} is not a Hugging Face repository id, so the weights cannot be downloaded.', 'Write "hf_repo" as owner/name, without https://huggingface.co/.'),
  'weights-check-missing': rule('warning', 'The node has "hf_repo" and no "download_check", so a half-finished download counts as complete.', 'Set "download_check" to the path of its largest weights file.'),
  'weights-plan-invalid': rule('warning', 'Modly 0.4.3 and later refuse the weights of the node {id}, because {problem}.', 'Correct "weight_variants" or "weight_groups"; schemas/manifest.schema.json describes them.'),
  'param-id-missing': rule('warning', 'This param has no id, so its value cannot be passed on.', 'Make it an object with "id", "type" and "default".'),
  'param-id-duplicate': rule('warning', 'Two params have the id {id}, so they share one value.', 'Give each param its own id.'),
  'param-type-unknown': rule('warning', "The param {id} has the type {type}, which Modly's editor shows as a whole-number field.", 'Use {suggestion}.'),
  'param-default-missing': rule('warning', 'The param {id} has no default, so it has no value until the user sets one.', 'Add a "default".'),
  'param-default-invalid': rule('warning', 'The default {value} of the param {id} is not {expected}.', 'Make the default {expected}.'),
  'param-range-inverted': rule('warning', 'The param {id} has a min of {min}, above its max of {max}.', 'Swap them.'),
  'param-options-invalid': rule('warning', 'The select {id} has no usable options.', 'Make "options" a list of objects, each with a "value" and a "label".'),
  'param-reference-unknown': rule('warning', '"{key}" names {id}, which is not one of the params.', 'Name one of: {known}.'),
  'generator-helpers-missing': rule('warning', '{name} does not seem to define {methods}, which Modly may call.', 'Extend BaseGenerator from services.generators.base, which supplies them.'),
  'generator-returns-text-in-venv': rule('warning', 'generate() returns a string where Modly asks for a Path, which works only while the model has a venv.', 'Return the pathlib.Path itself.'),
  'generator-local-import': rule('warning', "generator.py imports {module} from its own folder, which is not on Python's path unless the extension has a venv.", 'Add a setup.py that makes a venv, or add the folder to sys.path before the import.'),
  'entry-not-commonjs': rule('warning', '{entry} does not seem to set module.exports, and Modly calls nothing else.', 'Write it as CommonJS, with module.exports set to an async function of (input, params, context).'),
  'package-json-invalid': rule('warning', 'package.json is not a JSON object, so `npm install` fails during an install from GitHub.', 'Correct package.json, or remove it if there are no dependencies.'),
  'setup-file-missing': rule('warning', 'The manifest declares "setup", but Modly only ever runs a setup.py beside manifest.json, and there is none.', 'Add setup.py, or remove the "setup" key.'),
  'setup-never-runs': rule('warning', 'Modly does not run setup.py when it installs a JavaScript process.', 'List the dependencies in package.json, or make the entry a .py file.'),
  'setup-no-venv': rule('warning', "setup.py does not seem to make a venv, so the extension would run in Modly's own Python.", 'Run `python_exe -m venv` on the folder "venv" in ext_dir. Both are keys of the JSON argument.'),
  'setup-venv-misnamed': rule('warning', 'setup.py seems to name its venv {name}, and Modly only looks in "venv".', 'Make the venv in the folder "venv" in ext_dir.'),
  'setup-installs-into-modly': rule('warning', "setup.py seems to run pip in Modly's own Python, which can break Modly and other extensions.", "Make a venv in ext_dir, and run pip with that venv's Python."),
  'requirements-not-installed': rule('warning', 'Modly does not install requirements.txt, and there is no setup.py to do it.', 'Add a setup.py that makes a venv and installs the requirements into it.'),
  'arm64-cuda-only': rule('warning', '{file} names packages that need CUDA and often have no Linux ARM64 build: {names}.', 'Choose by the "arch" and "accelerator" keys of the setup argument, or say in the README that ARM64 is unsupported.'),
  'arm64-x86-binary': rule('warning', '{name} is built for x86-64 only, so it cannot be used on ARM64.', 'Offer an aarch64 build as well, or say in the README that ARM64 is unsupported.'),

  'arm64-declared': rule('info', 'The manifest rates its own Linux ARM64 risk as {risk}.', 'Say in the README which systems were tried.'),
  'key-ignored': rule('info', 'Modly 0.4.1 does not read these keys {here}: {keys}.', 'Keep them only if your own code or a later Modly reads them.'),
  'weights-inherited': rule('info', "The generator gets {key} from the top of the manifest where its node has none, but Modly's list of models and its download use only a node's own.", 'Repeat it in each node that needs the weights.'),
  'details-missing': rule('info', 'The manifest has no {keys} for Modly to show.', 'Add {keys}.'),
  'node-io-assumed': rule('info', 'The node {id} declares no {key}, so Modly assumes "{assumed}".', 'Add "{key}": "{assumed}", or the kind that is right.'),
  'syntax-not-checked': rule('info', 'The Python files were not checked for syntax errors, because no Python 3.11 or later was found.', 'Open the Modly app once, or put python3 on PATH.'),
  'file-not-read': rule('info', '{file} was not examined, because {reason}.', 'Make it a readable file of under 5 MB inside the folder.'),
}

export type RuleId = keyof typeof RULES
