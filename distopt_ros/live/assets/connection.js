// The WebSocket to the server, which is opened again whenever it is lost.

const RETRY = 500; // milliseconds between attempts to connect
const GIVE_UP = 10000; // milliseconds of silence after which a socket is replaced
const hear = {}; // for each kind of message, the function that is given it
const link = { socket: null, heardAt: 0, closed: false };

const isConnected = () => link.socket?.readyState === WebSocket.OPEN;

/** Give the run a command. Its answer goes to `hear.answer`. False if there is no connection. */
function send(command, args = {}) {
  if (isConnected()) link.socket.send(JSON.stringify({ command, arguments: args }));
  return isConnected();
}

function connect() {
  link.socket?.close();
  link.socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  link.heardAt = performance.now();
  link.socket.onmessage = (event) => {
    const message = JSON.parse(event.data, unpack);
    link.heardAt = performance.now();
    if (message.kind === "state") send("next");
    hear[message.kind](message);
  };
}

/** For good: the run is over. */
function disconnect() {
  link.closed = true;
  link.socket.close();
}

setInterval(() => {
  const isLost = link.socket.readyState === WebSocket.CLOSED || performance.now() - link.heardAt > GIVE_UP;
  if (isLost && !link.closed) connect();
}, RETRY);
connect();
