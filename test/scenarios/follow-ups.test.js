import { expect } from 'chai'

import { connectAgent } from '../mcp/support.js'
import { eitherModly } from '../support/either-modly.js'
import { FOLLOW_UPS } from '../support/follow-ups.js'
import { setUpKit } from '../support/kit.js'
import { picture } from '../support/probe.js'

describe("an agent's follow-up, under --lean", () => {
  for (const [request, { arrange, answer, check, showsPicture }] of Object.entries(FOLLOW_UPS)) {
    it(request, async () => {
      const { modly, user, models } = await setUpKit(await eitherModly())
      await user.write('chair.png', picture(7))
      await arrange?.(user)
      const agent = await connectAgent(user, ['--lean'], { hasRoot: true })

      const script = answer()
      let step = script.next()
      let sawPicture = false
      while (!step.done) {
        const result = await agent.call(...step.value)
        sawPicture ||= result.image !== undefined
        step = script.next(result)
      }
      expect(sawPicture).to.equal(showsPicture ?? false)
      await check(user, step.value, await models(), modly)
    })
  }
})
