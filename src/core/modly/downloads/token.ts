import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { type Environment, type Settings, variable } from '../../base/settings.js'
import { rememberSecret } from '../../base/text/secrets.js'
import { isLoopback } from '../address.js'
import { type ModlyApp, readModlyApp } from '../app.js'
import { isModlyElsewhere } from '../location.js'

/** Whether a token would reach Modly without crossing a network in clear text. */
export function canSendToken({ apiUrl }: Settings): boolean {
  return isLoopback(apiUrl) || apiUrl.startsWith('https:')
}

const tokenIn = (env: Environment) => variable(env, 'HF_TOKEN') ?? variable(env, 'HUGGING_FACE_HUB_TOKEN')

/** What to tell a user whose saved token is encrypted, unless a variable gives one. */
export function unreadableToken({ env }: Settings, { isTokenEncrypted }: ModlyApp) {
  if (!isTokenEncrypted || tokenIn(env)) return undefined
  return {
    message:
      'The app keeps its Hugging Face token encrypted, so a backend or a process that is started from here has none, and cannot fetch a gated model.',
    fix: 'Set HF_TOKEN to your token, from https://huggingface.co/settings/tokens.',
  }
}

/** The token that is saved in the app, as the app hands it to its backend and to Python processes. */
export async function hfTokenEnvironment(settings: Settings): Promise<Environment> {
  const { hfToken } = await readModlyApp(settings)
  return hfToken ? { HF_TOKEN: hfToken, HUGGING_FACE_HUB_TOKEN: hfToken } : {}
}

/** The Hugging Face token as it is now. A backend knows only the one that it was started with. */
export async function findHubToken(context: Context): Promise<string | undefined> {
  const { settings } = context
  if (!canSendToken(settings)) return undefined
  const token =
    tokenIn(settings.env) ??
    ((await isModlyElsewhere(context)) ? undefined : (await readModlyApp(settings)).hfToken)
  rememberSecret(token)
  if (!token || /^[!-~]+$/.test(token)) return token
  throw invalid('The Hugging Face token has a space or another character that no token has.', {
    field: 'token',
    reason: 'invalid_token',
    hint: "Copy it again from https://huggingface.co/settings/tokens into HF_TOKEN or Modly's settings.",
  })
}
