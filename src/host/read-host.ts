import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

import type { Host } from '../core/base/settings.js'
import { rememberSecretsIn } from '../core/base/text/secrets.js'

export function readHost(packageRoot: string): Host {
  const { version } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as {
    version: string
  }
  const { env, platform, arch } = process
  rememberSecretsIn(env)
  return { env, platform, arch, cwd: process.cwd(), homeDir: homedir(), packageRoot, version }
}
