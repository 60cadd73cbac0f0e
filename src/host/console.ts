import { Console } from 'node:console'

/** stdout is for results, and some libraries log there, as libheif does for a damaged file. */
export function sendConsoleToStderr(): void {
  globalThis.console = new Console(process.stderr)
}
