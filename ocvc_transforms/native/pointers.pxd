# What compiled modules get from ``pointers``: C pointers in place of memoryviews.
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

cdef extern from *:
    """
    #if defined(__GNUC__)
    /* Without the empty asm, GCC drops each call of a function that does nothing but prefetch. */
    #define ocvc_prefetch(items, at) \\
        do { __builtin_prefetch((items) + (at)); __asm__ volatile(""); } while (0)
    #else
    #define ocvc_prefetch(items, at) ((void) 0)
    #endif

    #if defined(__linux__)
    #include <sys/mman.h>
    #endif
    static inline void ocvc_use_huge_pages(char* start, size_t size) {
    #if defined(MADV_HUGEPAGE)
        size_t offset = (size_t) start % 4096;
        if (size >= (4 << 20)) madvise(start - offset, size + offset, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefetch "ocvc_prefetch"(const void* items, Py_ssize_t at) noexcept
    void ocvc_use_huge_pages(char* start, size_t size) noexcept
    int resize "PyByteArray_Resize"(object store, Py_ssize_t size) except -1

cdef inline int add_zeros(bytearray store, Py_ssize_t count) except -1:
    cdef Py_ssize_t size = len(store)
    resize(store, size + count)
    ocvc_use_huge_pages(PyByteArray_AS_STRING(store), size + count)
    memset(PyByteArray_AS_STRING(store) + size, 0, count)
    return 0

cdef inline double* floats(bytearray store) noexcept:
    return <double*> PyByteArray_AS_STRING(store)

cdef inline int64_t* longs(bytearray store) noexcept:
    return <int64_t*> PyByteArray_AS_STRING(store)

cdef inline int32_t* ints(bytearray store) noexcept:
    return <int32_t*> PyByteArray_AS_STRING(store)

cdef inline uint8_t* octets(bytearray store) noexcept:
    return <uint8_t*> PyByteArray_AS_STRING(store)

# Most calls are for an id or a number. Overlapping fixed-size moves beat the C library on those.
cdef inline void copy(
    uint8_t* target, Py_ssize_t to, uint8_t* source, Py_ssize_t start, Py_ssize_t size
) noexcept:
    target += to
    source += start
    if size > 16:
        memcpy(target, source, size)
    elif size >= 8:
        memcpy(target, source, 8)
        memcpy(target + size - 8, source + size - 8, 8)
    elif size >= 4:
        memcpy(target, source, 4)
        memcpy(target + size - 4, source + size - 4, 4)
    elif size > 0:
        target[0] = source[0]
        target[size >> 1] = source[size >> 1]
        target[size - 1] = source[size - 1]

cdef inline bint same(
    uint8_t* one, Py_ssize_t at, uint8_t* other, Py_ssize_t start, Py_ssize_t size
) noexcept:
    one += at
    other += start
    if size > 16 or size < 4:
        return memcmp(one, other, size) == 0
    if size >= 8:
        return memcmp(one, other, 8) == 0 and memcmp(one + size - 8, other + size - 8, 8) == 0
    return memcmp(one, other, 4) == 0 and memcmp(one + size - 4, other + size - 4, 4) == 0

cdef inline int32_t hash_of(
    uint8_t* source, Py_ssize_t start, Py_ssize_t size, uint64_t salt
) noexcept:
    cdef uint64_t code = _mixed(salt + size), word = 0
    cdef uint32_t first, last
    source += start
    while size > 8:
        memcpy(&word, source, 8)
        code, source, size = _mixed(code ^ word), source + 8, size - 8
    if size >= 4:
        memcpy(&first, source, 4)
        memcpy(&last, source + size - 4, 4)
        word = <uint64_t> first << 32 | last
    elif size > 0:
        word = source[0] << 16 | source[size >> 1] << 8 | source[size - 1]
    return _mixed(code ^ word) >> 33

cdef inline uint64_t _mixed(uint64_t code) noexcept:
    code = (code ^ code >> 32) * 0xBF58476D1CE4E5B9ULL
    return (code ^ code >> 29) * 0x94D049BB133111EBULL

cdef inline bytes to_bytes(uint8_t* source, Py_ssize_t start, Py_ssize_t size):
    return (<char*> source)[start:start + size]

cdef inline Py_ssize_t utf8_size(text) except -1:
    cdef Py_ssize_t size = 0
    PyUnicode_AsUTF8AndSize(text, &size)
    return size

cdef inline int copy_utf8(uint8_t* target, Py_ssize_t to, text) except -1:
    cdef Py_ssize_t size = 0
    cdef const char* source = PyUnicode_AsUTF8AndSize(text, &size)
    copy(target, to, <uint8_t*> source, 0, size)
    return 0
