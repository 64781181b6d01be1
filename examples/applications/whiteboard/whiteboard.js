// Strokes are kept in the board's own coordinates, so a drawing looks the same on every screen.
const board = document.querySelector('svg');
const strokes = new Map();

function extend(event) {
  const onScreen = Object.assign(board.createSVGPoint(), { x: event.clientX, y: event.clientY });
  strokes.get(event.pointerId)?.points.appendItem(onScreen.matrixTransform(board.getScreenCTM().inverse()));
}

board.addEventListener('pointerdown', (event) => {
  const stroke = board.appendChild(document.createElementNS(board.namespaceURI, 'polyline'));
  stroke.setAttribute('stroke', document.getElementById('colour').value);
  strokes.set(event.pointerId, stroke);
  board.setPointerCapture(event.pointerId);
  // Twice, so that a tap leaves a dot.
  extend(event);
  extend(event);
});
board.addEventListener('pointermove', extend);
board.addEventListener('lostpointercapture', (event) => strokes.delete(event.pointerId));

document.getElementById('undo').addEventListener('click', () => board.lastElementChild?.remove());
document.getElementById('clear').addEventListener('click', () => board.replaceChildren());
