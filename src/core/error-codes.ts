export interface ErrorKind {
  exit: number
  meaning: string
  /** The hint used when the place that throws has nothing more exact to say. */
  hint: string
}

const kind = (exit: number, meaning: string, hint: string): ErrorKind => ({ exit, meaning, hint })

/** Every error code, with its exit code. The error reference is generated from this table. */
// prettier-ignore
export const ERROR_CODES = {
  MODLY_ERROR: kind(1, 'Something unexpected went wrong.', 'Run `modly doctor`. If it passes, report this with the output of `modly doctor --report`.'),
  'HTTP_<status>': kind(1, 'Modly refused the request. An `error.code` in its answer replaces this code.', "Run `modly doctor`, or pass Modly's log to `modly diagnose`."),
  INVALID_CONTENT_TYPE: kind(1, 'The answer was not JSON.', 'Check that --api-url or MODLY_API_URL points at Modly.'),
  INVALID_CAPABILITIES_PAYLOAD: kind(1, "The bridge's list of capabilities was unusable.", 'Check that MODLY_AUTOMATION_URL points at the bridge.'),
  JOB_FAILED: kind(1, 'The job that was waited for failed.', 'Run `modly diagnose --run <id>`.'),
  DOWNLOAD_FAILED: kind(1, "A model's weights did not download.", 'Run the command again; finished files are kept.'),
  SCENE_IMPORT_FAILED: kind(1, 'The bridge could not import the mesh.', "Check that Modly's window is open, then try again."),
  LAUNCHER_FAILED: kind(1, "Modly's launcher did not start, or exited with an error.", 'Run `modly config launcher open --foreground` and read its output.'),
  BACKEND_BUSY: kind(1, 'The command would disturb a generation.', 'Wait for the run to end, cancel it, or pass --force.'),
  RUN_FAILED: kind(1, 'A run failed, under `--exit-status` or in `make`.', 'Run `modly diagnose --run <id>`.'),
  RUN_CANCELLED: kind(1, 'A run was cancelled, under `--exit-status` or in `make`.', 'Start it again if you still want its result.'),
  DEGRADED: kind(1, 'The outcome was degraded, under `--exit-status`.', 'Read the warnings in the result.'),
  STORAGE_FAILED: kind(1, 'A file could not be written or read: the disk is full, read-only or not permitted.', 'Free some space or mend the permissions, then run the command again.'),
  RECORD_UNREADABLE: kind(1, 'A stored record is damaged, or from a newer release.', 'Move that file away. The other records are unaffected.'),
  INVALID_USAGE: kind(2, 'An unknown command or flag, a missing flag, or a wrong number of arguments.', 'Run `modly help`.'),
  BACKEND_UNAVAILABLE: kind(3, 'Modly did not answer.', 'Open the Modly app or run `modly backend start`.'),
  NOT_FOUND: kind(4, 'The run, file or other thing named does not exist.', 'Check the name or id.'),
  SCENE_IMPORT_UNSUPPORTED: kind(5, 'This Modly has no bridge that imports meshes.', "Open the file from Modly's window instead."),
  TIMEOUT: kind(6, 'A wait or a request ran out of time. The run goes on.', 'Wait again, or raise --timeout-ms.'),
  VALIDATION_ERROR: kind(7, 'An input is missing, malformed or past a limit.', 'Correct the input and try again.'),
  INVALID_STREAM: kind(7, "Modly's download stream was not in the expected form.", 'Check that --api-url or MODLY_API_URL points at Modly.'),
  INTERRUPTED: kind(130, 'Ctrl-C ended the command. Runs go on.', 'Run the command again to carry on.'),
} satisfies Record<string, ErrorKind>

export type ErrorCode = keyof typeof ERROR_CODES
