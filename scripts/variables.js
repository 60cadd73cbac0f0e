/** Every MODLY_* variable that a user can set, as `[meaning, default]`. */
// prettier-ignore
export const VARIABLES = {
  MODLY_API_URL: ["Modly's API. `--api-url` wins. Without a scheme it means http, and a path prefix is kept.", 'The backend that `modly backend start` began, else `http://127.0.0.1:8765`'],
  MODLY_API_TOKEN: ['The token that some builds of Modly want. It is sent only to a Modly on this machine.', "The file `api-token` in Modly's folder, else in `~/.modly`"],
  MODLY_AUTOMATION_URL: ['The bridge, for capabilities. Stock Modly has no bridge.', "The API's host, on port 8766"],
  MODLY_PROCESS_URL: ['The bridge, for process runs and scene import.', "The API's host, on port 8766"],
  MODLY_USER_DATA_DIR: ["The Modly app's folder, which holds its `settings.json`.", '`%APPDATA%\\Modly`, `~/Library/Application Support/Modly`, or `Modly` in `$XDG_CONFIG_HOME` or `~/.config`'],
  MODLY_DATA_DIR: ["This tool's data folder, which holds its plugins.", '`modly-cli-mcp` in `$XDG_DATA_HOME`, `%LOCALAPPDATA%` or `~/.local/share`'],
  MODLY_STATE_DIR: ["This tool's run records, logs and own workspace. Processes that share it share one queue.", 'The data folder'],
  MODLY_LOCAL_RUNS: ['How many runs of built-in models and local processes may go at once. The rest wait in a queue.', 'One per core'],
  MODLY_LAUNCHER: ['The `launch.sh` or `launch.bat` of a Modly source checkout, for `modly config launcher`.', 'Looked for in the current folder, its parents, and a folder `modly` beside each'],
  MODLY_TORCH_FLAVOR: ["Which PyTorch an extension's setup is to install: `cuda`, `rocm` or `cpu`.", 'The one that suits the card'],
  MODLY_ROCM_GFX: ["An AMD card's chip, such as `gfx1100`, for an extension's setup.", 'The one that is found'],
  MODLY_ROCM_INDEX: ["The index from which an extension's setup gets PyTorch on an AMD card.", "pytorch.org's for ROCm 7.2, or on Windows AMD's"],
  MODLY_LLM_DIR: ["The folder of Modly 0.5's language model, for `modly backend start`.", "The app's"],
  MODLY_LLM_PORT: ["The first port of Modly 0.5's language model. `modly backend start` keeps off its four.", '8791'],
  MODLY_ROCM_TORCH_SPEC: ["The PyTorch requirements on an AMD card, with spaces between them.", "The newest, or on Windows torch 2.11.0 for the chip"],
  MODLY_MCP_TOOLSETS: ['Toolsets that `modly-mcp` adds to the default tools, with commas between them, or `all`. `--toolsets` wins, unless it names `studio` alone.', 'None'],
  MODLY_MCP_LEAN: ['A switch: `modly-mcp` lists only the few tools that everyday requests need, in place of the default ones.', 'Off'],
  MODLY_MCP_READ_ONLY: ['A switch: `modly-mcp` lists and runs only the tools that change nothing.', 'Off'],
  MODLY_MCP_TOOL_NAMES: ['How `modly-mcp` spells tool names: `dotted` or `underscore`. `--tool-names` wins.', '`dotted`'],
  MODLY_EXPERIMENTAL_RECIPE_EXECUTE: ['A switch: adds `modly recipe` and its tools.', 'Off'],
  MODLY_RECIPE_WORKFLOW_CATALOG_DIR: ['A folder of saved workflows from which recipes are derived.', 'None'],
}

/** Those that this tool sets for the processes that it starts. They may change in any release. */
export const CHILD_VARIABLES = {
  MODLY_PIP_RULES: "Tells the Python of a setup how to correct the script's pip commands.",
  MODLY_NODE_EXECUTABLE:
    'Names the Node that runs JavaScript processes, for Modly 0.5 and for processes. A value that you set is kept for the backend.',
  MODLY_BACKEND_MARK: 'Marks the processes that `modly backend start` began, so that `stop` ends no others.',
}
