import { runCleanups } from './cleanup.js'

export const mochaHooks = {
  afterEach: runCleanups,
  afterAll: runCleanups,
}
