"""From a `SurfaceTexture` to maps, values at vertices, and thumbnails."""
