// Preloaded into every Node under Wine. `fetch` sets keep-alive before it connects, and Wine then fails the connect.
require('node:net').Socket.prototype.setKeepAlive = function () {
  return this
}
