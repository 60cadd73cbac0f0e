import { resolve } from 'node:path'

import { startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

/** A client whose `call` gives the envelope's keys, along with the result's text and picture. */
export async function connectAgent(user, args = ['--toolsets', 'studio'], options = {}) {
  const { client, tools, pid } = await user.connect(args, options)
  async function call(name, toolArgs, callOptions) {
    const { content, ...result } = await client.callTool(
      { name, arguments: toolArgs },
      undefined,
      callOptions,
    )
    const { text } = content.at(-1)
    const image = content.find(({ type }) => type === 'image')
    return {
      ...JSON.parse(text.split('\n')[1]),
      ...result,
      text,
      image: image && Buffer.from(image.data, 'base64'),
    }
  }
  async function finish(name, toolArgs) {
    const result = await call(name, toolArgs)
    const { tool, input } = result.data?.nextAction ?? {}
    return tool ? finish(tool, input) : result
  }
  return { client, tools, pid, call, finish }
}

/** A Modly, a user with 1.png, 2.png and 3.png, and their agent. `at` makes a path absolute. */
export async function setUpStudio() {
  const modly = await startFakeModly()
  const user = await createSandbox(modly.env)
  for (const tag of [1, 2, 3]) await user.write(`${tag}.png`, picture(tag))
  const connect = (...args) => connectAgent(user, ...args)
  return { modly, user, connect, agent: await connect(), at: (name) => resolve(user.cwd, name) }
}
