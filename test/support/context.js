import { packageRoot } from './sandbox.js'

/** A context for calling `src/core` in the test's own process, which is far quicker than a command for each case. */
export function contextOf({ env, cwd, home, stateDir, userDataDir }) {
  const ignore = () => {}
  return {
    settings: {
      env,
      cwd,
      homeDir: home,
      stateDir,
      userDataDir,
      packageRoot,
      platform: process.platform,
      apiUrl: env.MODLY_API_URL,
    },
    surface: 'cli',
    group: 'test',
    signal: new AbortController().signal,
    progress: ignore,
    log: ignore,
    warn: ignore,
  }
}
