"""Random meshes for property-based tests."""

from hypothesis import strategies as st

from fixtures import gallery

seeds = st.integers(0, 2**16)

boxes = st.one_of(
    st.builds(gallery.box, st.just(2), st.integers(2, 6), st.floats(0.05, 0.24), seeds),
    st.builds(gallery.box, st.just(3), st.integers(2, 3), st.floats(0.05, 0.15), seeds),
)
surfaces = st.builds(gallery.sphere_surface, st.integers(12, 80), st.floats(1, 8), seeds)
