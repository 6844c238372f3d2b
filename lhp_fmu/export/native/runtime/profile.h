/* Plays a table of signals over time, as core/profile.py does. */

/* The last row that has been reached at `time`, or the first row. */
static size_t profile_row(const double *times, double time) {
    size_t low = 0, high = PROFILE_ROWS;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (times[middle] <= time + TIME_SLACK) low = middle; else high = middle;
    }
    return low;
}

/* In Model Exchange the signals stop short of a time event until the host has handled it. */
static void play_profile(const double *times, State *s) {
    const double time = s->now.v[TIME];
    size_t row = profile_row(times, time);
    if (s->event_row > 0 && row >= s->event_row) row = s->event_row - 1;
    const bool between = row + 1 < PROFILE_ROWS && time > times[row];
    const double share = between ? (time - times[row]) / (times[row + 1] - times[row]) : 0.0;
    for (size_t column = 0; column < PROFILE_COLUMNS; column++) {
        const double *values = times + (column + 1) * PROFILE_ROWS + row;
        s->now.v[PROFILE_OUTPUTS[column]] = !between ? values[0]
            : share < 1.0 ? values[0] + share * (values[1] - values[0]) : values[1];
    }
}

/* Every jump is an event. So is every corner of a short table, or a solver might step over a pulse. */
static void plan_time_event(const double *times, State *s) {
    size_t row = profile_row(times, s->now.v[TIME]) + 1;
    if (row <= s->event_row) return; /* the planned event is still ahead */
    while (PROFILE_IN_FILE && row < PROFILE_ROWS && !(row + 1 < PROFILE_ROWS && times[row + 1] == times[row])) row++;
    s->event_row = row;
}

/* Turns file:/a%20b, file:///a%20b and file://localhost/a%20b into "/a b". */
static void path_from_uri(const char *uri, char *path, size_t size) {
    if (strncmp(uri, "file:", 5) == 0) uri += 5;
    if (strncmp(uri, "//localhost/", 12) == 0) uri += 11;
    if (strncmp(uri, "///", 3) == 0) uri += 2;
    if (uri[0] == '/' && uri[1] && uri[2] == ':') uri++; /* a Windows drive */
    size_t length = 0;
    while (*uri && length + 1 < size) {
        const bool escaped = *uri == '%' && strspn(uri + 1, "0123456789abcdefABCDEF") >= 2;
        const char digits[] = {escaped ? uri[1] : '0', escaped ? uri[2] : '0', 0};
        path[length++] = escaped ? (char)strtol(digits, NULL, 16) : *uri;
        uri += escaped ? 3 : 1;
    }
    path[length] = 0;
}

#if defined(_WIN32)
__declspec(dllimport) int __stdcall MultiByteToWideChar(unsigned, unsigned long, const char *, int, wchar_t *, int);
#endif

/* FMI's paths are UTF-8, whereas Windows' fopen takes the local code page. Some hosts do pass that. */
static FILE *open_to_read(const char *path) {
#if defined(_WIN32)
    enum { UTF8 = 65001, LONGEST = 4200 };
    wchar_t wide[LONGEST];
    FILE *file = MultiByteToWideChar(UTF8, 0, path, -1, wide, LONGEST) ? _wfopen(wide, L"rb") : NULL;
    if (file) return file;
#endif
    return fopen(path, "rb");
}

static bool load_profile(Instance *self, const char *resources, bool is_uri) {
    self->profile = settings->profile;
    if (!HAS_PROFILE || !PROFILE_IN_FILE) return true;
    char folder[4096], path[sizeof folder + sizeof PROFILE_FILE + 1];
    snprintf(folder, sizeof folder, "%s", resources ? resources : "");
    if (resources && is_uri) path_from_uri(resources, folder, sizeof folder);
    snprintf(path, sizeof path, "%s/%s", folder, PROFILE_FILE);

    const size_t count = PROFILE_ROWS * (PROFILE_COLUMNS + 1);
    FILE *file = open_to_read(path);
    self->profile = self->loaded_profile = file ? malloc(count * sizeof(double)) : NULL;
    const bool whole = self->profile && fread(self->loaded_profile, sizeof(double), count, file) == count;
    if (file) fclose(file);
    if (!whole) say(self, STATUS_ERROR, "cannot read %s. Unpack the whole FMU and pass its resources folder.", path);
    return whole;
}
