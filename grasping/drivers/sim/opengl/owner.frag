#version 330

uniform vec3 number;

out vec4 pixel;

void main() {
    pixel = vec4(number, 1.0);
}
