/* Saved states. The bytes in memory are the serialized form too, so both get the same check. */

typedef struct {
    uint64_t checksum;
    State state;
} Saved;

/* FNV-1a over the GUID, the kind and the state, so that another FMU's state fails it too. */
static uint64_t checksum(const Instance *self, const State *state) {
    const uint64_t prime = 1099511628211u;
    uint64_t hash = 14695981039346656037u + self->model_exchange;
    for (const char *letter = MODEL_GUID; *letter; letter++) hash = (hash ^ (unsigned char)*letter) * prime;
    for (size_t i = 0; i < sizeof *state; i++) hash = (hash ^ ((const unsigned char *)state)[i]) * prime;
    return hash;
}

static Status intact(const Instance *self, const Saved *saved) {
    if (saved && saved->checksum == checksum(self, &saved->state)) return STATUS_OK;
    return say(self, STATUS_ERROR, "the saved state is damaged or comes from another FMU.");
}

/* Into a state that the host hands back for reuse, or else into a new one. */
static Status keep(const Instance *self, const Saved *content, void **handle) {
    if (!*handle) *handle = malloc(sizeof(Saved));
    if (!*handle) return say(self, STATUS_ERROR, "out of memory.");
    memcpy(*handle, content, sizeof(Saved));
    return STATUS_OK;
}

static Status save_state(Instance *self, void **handle) {
    REQUIRE_POINTER(self, handle);
    Saved saved;
    memcpy(&saved.state, &self->state, sizeof(State));
    saved.checksum = checksum(self, &saved.state);
    return keep(self, &saved, handle);
}

static Status restore_state(Instance *self, const Saved *saved) {
    REQUIRE_POINTER(self, saved);
    if (intact(self, saved) != STATUS_OK) return STATUS_ERROR;
    const double stop_time = self->state.stop_time; /* it is the instance's own */
    memcpy(&self->state, &saved->state, sizeof(State));
    self->state.stop_time = stop_time;
    return STATUS_OK;
}

static Status free_state(void **handle) {
    if (handle) {
        free(*handle);
        *handle = NULL;
    }
    return STATUS_OK;
}

static Status serialized_size(const Instance *self, size_t *size) {
    REQUIRE_POINTER(self, size);
    *size = sizeof(Saved);
    return STATUS_OK;
}

static Status serialize_state(const Instance *self, const Saved *saved, void *bytes, size_t size) {
    REQUIRE_POINTER(self, saved);
    REQUIRE_POINTER(self, bytes);
    if (size < sizeof *saved) {
        return say(self, STATUS_ERROR, "the state needs %u bytes, not %u.", (unsigned)sizeof *saved, (unsigned)size);
    }
    memcpy(bytes, saved, sizeof *saved);
    return STATUS_OK;
}

static Status deserialize_state(const Instance *self, const void *bytes, size_t size, void **handle) {
    REQUIRE_POINTER(self, bytes);
    REQUIRE_POINTER(self, handle);
    Saved saved;
    if (size == sizeof saved) memcpy(&saved, bytes, size);
    if (intact(self, size == sizeof saved ? &saved : NULL) != STATUS_OK) return STATUS_ERROR;
    *handle = NULL; /* hosts pass this handle uninitialized */
    return keep(self, &saved, handle);
}
