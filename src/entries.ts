// The root of the bundle. Each program loads only its own code.
import { startDebugging } from './host/debug.js'

export async function cli(argv: string[], packageRoot: string): Promise<void> {
  await startDebugging(process.env)
  await (await import('./cli/host/main.js')).main(argv, packageRoot)
}

export async function mcp(argv: string[], packageRoot: string): Promise<void> {
  await startDebugging(process.env)
  const { main } = await import('./mcp/main.js')
  main(argv, packageRoot)
}

export async function worker(argv: string[], packageRoot: string): Promise<void> {
  await startDebugging(process.env)
  const { keepWorkerLog } = await import('./workers/worker-log.js')
  keepWorkerLog(argv, packageRoot)
  await (await import('./workers/main.js')).main(argv, packageRoot)
}

export async function plugin(_argv: string[], packageRoot: string): Promise<void> {
  await startDebugging(process.env)
  await (await import('./cli/plugins/process.js')).main(packageRoot)
}
