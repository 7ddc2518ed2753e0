// The camera's frame, with what was detected in it and what the robot believed.

class CameraView {
  #shown = "";

  async draw(run, time) {
    const index = indexAt(run.lists.frames, time), canvas = $("camera"), context = canvas.getContext("2d");
    if (index < 0) {
      this.#shown = canvas.dataset.frame = "";
      $("frame-age").textContent = "no frame yet";
      return context.clearRect(0, 0, canvas.width, canvas.height);
    }
    const frame = await run.part(`frame/${index}`);
    const depth = $("depth").checked && frame.depth >= 0 && (await run.part(`depth/${frame.depth}`));
    const age = time - (depth || frame).stamp;
    $("frame-age").textContent = age > 0.45 ? `${age.toFixed(1)} s old` : "";
    const found = run.lists.detections.map((row) => row[1]).filter((drawing) => drawing.stamp === frame.stamp);
    const look = [index, Boolean(depth), $("marks").checked, found.length].join();
    if (look === this.#shown) return;

    const [colour, picture] = await Promise.all([frame, depth].map((part) => part && decoded(part.jpeg)));
    [canvas.width, canvas.height] = [640, Math.round((640 * colour.height) / colour.width)];
    context.drawImage(picture || colour, 0, 0, canvas.width, canvas.height);
    if ($("marks").checked) for (const drawing of [frame, ...found]) this.#mark(context, drawing, canvas.width / colour.width);
    [this.#shown, canvas.dataset.frame] = [look, index];
  }

  #mark(context, { lines, texts }, scale) {
    context.lineJoin = context.lineCap = "round";
    for (const [colour, thickness, points] of lines) {
      context.beginPath();
      for (let i = 0; i < points.length; i += 2) context.lineTo(points[i] * scale, points[i + 1] * scale);
      [context.strokeStyle, context.lineWidth] = [rgb(colour), thickness + 1];
      context.stroke();
    }
    context.font = "600 20px system-ui, sans-serif";
    for (const [colour, x, y, text] of texts) {
      const width = context.measureText(text).width + 10;
      const [left, bottom] = [clamp(x * scale, 0, context.canvas.width - width), Math.max(y * scale - 2, 26)];
      context.fillStyle = "#12161cd9";
      context.fillRect(left, bottom - 26, width, 26);
      context.fillStyle = rgb(colour);
      context.fillText(text, left + 5, bottom - 6);
    }
  }
}

function decoded(jpeg) {
  const image = new Image();
  return new Promise((resolve, reject) => {
    [image.onload, image.onerror] = [() => resolve(image), () => reject(new Error("A frame is damaged."))];
    image.src = `data:image/jpeg;base64,${jpeg}`;
  });
}
