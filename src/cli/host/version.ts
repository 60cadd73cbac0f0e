import type { Session } from './session.js'

export function showVersion(session: Session): { version: string } {
  const { version, platform, arch } = session.host
  session.show(`modly-cli-mcp/${version} ${platform}-${arch} node-${process.version}`)
  return { version }
}
