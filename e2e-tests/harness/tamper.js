// A script for `prefixWorkers` that changes the player's decision in each feedback datagram.

function askFor(rendition) {
  const FEEDBACK = 0x10;
  function tampered(bytes) {
    let at = 1;
    const int = () => {
      let value = 0;
      for (let scale = 1; ; scale *= 128) {
        value += (bytes[at] & 127) * scale;
        if (bytes[at++] < 128) return value;
      }
    };
    const skip = (count) => Array.from({ length: count }, int);
    // From the number to the floor; two optional rates; the arrivals; the accepted alternates.
    skip(10);
    skip(int());
    skip(int());
    skip(2 * int() + 1);
    skip(1);
    return Uint8Array.of(...bytes.subarray(0, at), 1, 1, rendition, 0, 0);
  }
  const { write } = WritableStreamDefaultWriter.prototype;
  WritableStreamDefaultWriter.prototype.write = function (chunk) {
    return write.call(this, chunk instanceof Uint8Array && chunk[0] === FEEDBACK ? tampered(chunk) : chunk);
  };
}

export const askingFor = (rendition) => `(${askFor})(${rendition})`;
