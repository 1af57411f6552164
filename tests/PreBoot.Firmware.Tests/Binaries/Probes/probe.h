// What the probes need of the PI specification. The C compiler lays it out, so it checks the offsets that the PEI core uses.
typedef __UINTPTR_TYPE__ UINTN, STATUS;
typedef unsigned long long U64;
typedef unsigned U32;
typedef unsigned short U16;
typedef unsigned char U8;
typedef struct { U32 a; U16 b, c; U8 d[8]; } GUID;

#define NULL ((void *)0)
#define ERROR(number) ((UINTN)1 << (8 * sizeof(UINTN) - 1) | (number))
#define INVALID_PARAMETER ERROR(2)
#define DEVICE_ERROR ERROR(7)
#define OUT_OF_RESOURCES ERROR(9)
#define NOT_FOUND ERROR(14)
#define TIMEOUT ERROR(18)
#define ALREADY_STARTED ERROR(20)
#define ABORTED ERROR(21)

enum { PPI = 0x10, CALLBACK = 0x20, DISPATCH = 0x40 };
#define LAST 0x80000000u

typedef struct SERVICES SERVICES;
typedef const SERVICES **PEI;
typedef struct { UINTN Flags; const GUID *Guid; const void *Target; } DESCRIPTOR;
typedef struct { U16 Type, Length; U32 Reserved; } HOB;
typedef struct { HOB Header; U32 Version, BootMode; U64 Top, Bottom, FreeTop, FreeBottom, End; } HANDOFF;
typedef struct { HOB Header; GUID Name; U64 Data; } GUID_HOB;
typedef struct { HOB Header; GUID Name; U64 Base, Length; U32 Type; } ALLOCATION_HOB;
typedef struct { GUID Name; U8 Type; U32 Attributes; U8 *Buffer; U32 Size, Authentication; } FILE_INFO;
typedef struct { U32 Attributes; GUID Format, Name; U8 *Start; U64 Size; } VOLUME_INFO;
typedef struct { U16 HeaderSize, Size; GUID Type; } CODE_DATA;
typedef struct { CODE_DATA Header; U32 Line, FileNameSize; void *FileName; } ASSERT_DATA;
typedef struct { void *Access[4]; U8 (*IoRead8)(PEI, const void *, U64); } CPU_IO;

struct SERVICES {
    U64 Signature;
    U32 Revision, Size, Crc, Reserved;
    STATUS (*InstallPpi)(PEI, const DESCRIPTOR *);
    STATUS (*ReInstallPpi)(PEI, const DESCRIPTOR *, const DESCRIPTOR *);
    STATUS (*LocatePpi)(PEI, const GUID *, UINTN, DESCRIPTOR **, void *);
    STATUS (*NotifyPpi)(PEI, const DESCRIPTOR *);
    STATUS (*GetBootMode)(PEI, U32 *);
    STATUS (*SetBootMode)(PEI, U32);
    STATUS (*GetHobList)(PEI, void *);
    STATUS (*CreateHob)(PEI, U16, U16, void *);
    STATUS (*FfsFindNextVolume)(PEI, UINTN, void **);
    STATUS (*FfsFindNextFile)(PEI, U8, void *, void **);
    STATUS (*FfsFindSectionData)(PEI, U8, void *, void *);
    STATUS (*InstallPeiMemory)(PEI, U64, U64);
    STATUS (*AllocatePages)(PEI, U32, UINTN, U64 *);
    STATUS (*AllocatePool)(PEI, UINTN, void *);
    void (*CopyMem)(void *, const void *, UINTN);
    void (*SetMem)(void *, UINTN, U8);
    STATUS (*ReportStatusCode)(PEI, U32, U32, U32, const GUID *, const void *);
    STATUS (*ResetSystem)(PEI);
    CPU_IO *CpuIo;
    void *PciCfg;
    STATUS (*FfsFindFileByName)(const GUID *, void *, void **);
    STATUS (*FfsGetFileInfo)(void *, FILE_INFO *);
    STATUS (*FfsGetVolumeInfo)(void *, VOLUME_INFO *);
    STATUS (*RegisterForShadow)(void *);
    STATUS (*FindSectionData3)(PEI, U8, UINTN, void *, void *, U32 *);
    STATUS (*FfsGetFileInfo2)(void *, FILE_INFO *);
    void (*ResetSystem2)(U32, STATUS, UINTN, void *);
    STATUS (*FreePages)(PEI, U64, UINTN);
};

typedef void (*PROCEDURE)(void *);
typedef struct { U64 ApicId; U32 Flags, Package, Core, Thread, Extended[6]; } PROCESSOR_INFO;

typedef struct {
    STATUS (*GetNumberOfProcessors)(PEI, void *, UINTN *, UINTN *);
    STATUS (*GetProcessorInfo)(PEI, void *, UINTN, PROCESSOR_INFO *);
    STATUS (*StartupAllAPs)(PEI, void *, PROCEDURE, U8, UINTN, void *);
    STATUS (*StartupThisAP)(PEI, void *, PROCEDURE, UINTN, UINTN, void *);
    STATUS (*SwitchBSP)(PEI, void *, UINTN, U8);
    STATUS (*EnableDisableAP)(PEI, void *, UINTN, U8, U32 *);
    STATUS (*WhoAmI)(PEI, void *, UINTN *);
} MP;

typedef struct {
    void *AsInTheFirst[6];
    STATUS (*WhoAmI)(void *, UINTN *);
    STATUS (*StartupAllCPUs)(void *, PROCEDURE, UINTN, void *);
} MP2;

typedef struct { U32 Signature; U8 PlatformId; } CPU_ID;
typedef struct { STATUS (*Shadow)(void *, UINTN, const CPU_ID *, UINTN *, void *); } SHADOW;
typedef struct { void (*Print)(UINTN, const char *, void *); void (*Assert)(const char *, UINTN, const char *); } DEBUG;

static const GUID Memory = { 0xf894643d, 0xc449, 0x42d1, { 0x8e, 0xa8, 0x85, 0xbd, 0xd8, 0xc6, 0x5b, 0xde } };
static const GUID Mp = { 0xee16160a, 0xe8be, 0x47a6, { 0x82, 0x0a, 0xc6, 0x90, 0x0d, 0xb0, 0x25, 0x0a } };
static const GUID Mp2 = { 0x5cb9cb3d, 0x31a4, 0x480c, { 0x94, 0x98, 0x29, 0xd2, 0x69, 0xba, 0xcf, 0xba } };
static const GUID Shadow = { 0x430f6965, 0x9a69, 0x41c5, { 0x93, 0xed, 0x8b, 0xf0, 0x64, 0x35, 0xc1, 0xc6 } };
static const GUID Debug = { 0x999e699c, 0xb013, 0x475e, { 0xb1, 0x7b, 0xf3, 0xa8, 0xae, 0x5c, 0x48, 0x75 } };
static const GUID DebugData = { 0x9a4e9246, 0xd553, 0x11d5, { 0x87, 0xe2, 0x00, 0x06, 0x29, 0x45, 0xc3, 0xb9 } };
static const GUID First = { 1 }, Second = { 2 };

static void Say(const char *text)
{
    for (; *text; text++) {
        __asm__ volatile("outb %0, %1" : : "a"(*text), "d"((U16)0x402));
    }
}

#define TEXT(value) #value
#define LINE(value) TEXT(value)
#define CHECK(condition) ((condition) ? (void)0 : Say("ASSERT [Probe] probes.c(" LINE(__LINE__) "): " #condition "\n"))
#define PROBE(name) STATUS name(void *file, PEI pei)
#define CALL(service, ...) (*pei)->service(pei, __VA_ARGS__)
#define DONE return Say("done\n"), 0
