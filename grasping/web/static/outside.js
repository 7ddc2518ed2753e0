// The simulated world from outside. It fills its own triangles, since a robot's computer often has no WebGL.

const NEAREST = 0.05, FOCAL = 800, SKY = 0xff3a2f27;

class OutsideView {
  #yaw = -0.75;
  #pitch = 0.42;
  #distance = 1.65;
  #aim;
  #shown = "";

  constructor(redraw) {
    const canvas = $("outside");
    onDrag(canvas, (event) => {
      this.#yaw -= event.movementX / 150;
      this.#pitch = clamp(this.#pitch + event.movementY / 150, -0.2, 1.5);
      redraw();
    });
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.#distance = clamp(this.#distance * Math.exp(event.deltaY / 800), 0.3, 8);
      redraw();
    };
  }

  async draw(run, time) {
    const index = Math.max(0, indexAt(run.lists.worlds, time));
    const look = [index, this.#yaw, this.#pitch, this.#distance].join();
    if (look === this.#shown || !run.lists.worlds.length) return;
    const poses = { world: [0, 0, 0, 0, 0, 0, 1], ...(await run.world(index)) };
    this.#aim ??= middleOfTheAction(await run.world(0));
    const canvas = $("outside"), context = canvas.getContext("2d");
    const image = context.createImageData(canvas.width, canvas.height);
    const pixels = new Uint32Array(image.data.buffer).fill(SKY), nearness = new Float32Array(pixels.length);
    for (const solid of run.lists.scenes.flatMap((row) => row[1])) {
      if (!Object.hasOwn(poses, solid.frame)) continue;
      const points = this.#inCamera(solid.vertices, poses[solid.frame]);
      for (let i = 0; i < solid.faces.length; i += 3) {
        const corners = [points[solid.faces[i]], points[solid.faces[i + 1]], points[solid.faces[i + 2]]];
        const colour = shaded(corners, solid.colour), front = inFront(corners);
        for (let k = 2; k < front.length; k++) fill([front[0], front[k - 1], front[k]], colour, pixels, nearness, canvas);
      }
    }
    context.putImageData(image, 0, 0);
    this.#shown = look;
  }

  /** Points as right, down and forward. */
  #inCamera(vertices, [px, py, pz, qx, qy, qz, qw]) {
    const [cy, sy, cp, sp] = [Math.cos(this.#yaw), Math.sin(this.#yaw), Math.cos(this.#pitch), Math.sin(this.#pitch)];
    const points = [];
    for (let i = 0; i < vertices.length; i += 3) {
      const vx = vertices[i], vy = vertices[i + 1], vz = vertices[i + 2];
      const tx = 2 * (qy * vz - qz * vy), ty = 2 * (qz * vx - qx * vz), tz = 2 * (qx * vy - qy * vx);
      const x = px + vx + qw * tx + qy * tz - qz * ty - this.#aim[0];
      const y = py + vy + qw * ty + qz * tx - qx * tz - this.#aim[1];
      const z = pz + vz + qw * tz + qx * ty - qy * tx - this.#aim[2];
      const towards = cy * x + sy * y;
      points.push([cy * y - sy * x, sp * towards - cp * z, this.#distance - cp * towards - sp * z]);
    }
    return points;
  }
}

/** Between the first object and the robot's links. */
function middleOfTheAction(poses) {
  const all = Object.values(poses), item = poses["sim/item0"];
  const mean = [0, 1, 2].map((axis) => all.reduce((sum, pose) => sum + pose[axis], 0) / all.length);
  return item ? [(item[0] + mean[0]) / 2, (item[1] + mean[1]) / 2, item[2] + 0.08] : mean;
}

function shaded([a, b, c], [red, green, blue]) {
  const ux = b[0] - a[0], uy = b[1] - a[1], uz = b[2] - a[2], vx = c[0] - a[0], vy = c[1] - a[1], vz = c[2] - a[2];
  const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, nz = ux * vy - uy * vx;
  const light = 0.4 + (0.62 * Math.abs(0.3 * nx + 0.65 * ny + 0.7 * nz)) / (Math.hypot(nx, ny, nz) || 1);
  const channel = (value) => Math.min(255, (0.88 * value + 30) * light);
  return 0xff000000 | (channel(blue) << 16) | (channel(green) << 8) | channel(red);
}

/** The part of a triangle that lies before the lens. */
function inFront(corners) {
  if (corners.every((point) => point[2] >= NEAREST)) return corners;
  return corners.flatMap((a, i) => {
    const b = corners[(i + 1) % 3], share = (NEAREST - a[2]) / (b[2] - a[2]);
    return [...(a[2] >= NEAREST ? [a] : []), ...(share > 0 && share < 1 ? [a.map((v, k) => v + share * (b[k] - v))] : [])];
  });
}

function fill(corners, colour, pixels, nearness, { width, height }) {
  const [[ax, ay, aw], [bx, by, bw], [cx, cy, cw]] = corners.map(([x, y, z]) => [width / 2 + (FOCAL * x) / z, height / 2 + (FOCAL * y) / z, 1 / z]);
  const area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay);
  if (!area) return;
  const left = Math.max(0, Math.ceil(Math.min(ax, bx, cx))), right = Math.min(width - 1, Math.max(ax, bx, cx));
  const top = Math.max(0, Math.ceil(Math.min(ay, by, cy))), bottom = Math.min(height - 1, Math.max(ay, by, cy));
  const du = (cy - ay) / area, dv = (ay - by) / area;
  for (let y = top; y <= bottom; y++) {
    let u = (left - ax) * du - ((cx - ax) * (y - ay)) / area, v = (left - ax) * dv + ((bx - ax) * (y - ay)) / area;
    for (let at = y * width + left; at <= y * width + right; at++, u += du, v += dv) {
      if (u < -1e-6 || v < -1e-6 || u + v > 1 + 1e-6) continue;
      const w = aw + u * (bw - aw) + v * (cw - aw);
      if (w > nearness[at]) {
        nearness[at] = w;
        pixels[at] = colour;
      }
    }
  }
}
