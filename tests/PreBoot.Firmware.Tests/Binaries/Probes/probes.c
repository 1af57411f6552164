// Each PROBE is the entry point of one test module.
#include "probe.h"

// The compiler calls this to copy structures.
void *memcpy(void *to, const void *from, UINTN size)
{
    while (size--) {
        ((volatile U8 *)to)[size] = ((const U8 *)from)[size];
    }
    return to;
}

static void *Locate(PEI pei, const GUID *guid)
{
    void *ppi = NULL;
    CHECK(CALL(LocatePpi, guid, 0, NULL, &ppi) == 0);
    return ppi;
}

static PEI BelowIdt(void)
{
    struct __attribute__((packed)) { U16 Limit; PEI *Base; } idt;
    __asm__ volatile("sidt %0" : "=m"(idt));
    return idt.Base[-1];
}

static HOB *FindHob(PEI pei, U16 type)
{
    HOB *hob;
    for (CALL(GetHobList, &hob); hob->Type != type; hob = (HOB *)((U8 *)hob + hob->Length)) {
        if (hob->Type == 0xffff) {
            return NULL;
        }
    }
    return hob;
}

static STATUS SayPpi(PEI pei, DESCRIPTOR *notify, const char *ppi)
{
    Say(notify->Flags & CALLBACK ? "callback " : "dispatch ");
    Say(ppi);
    return 0;
}

PROBE(Ppis)
{
    static const DESCRIPTOR notifies[] = { { DISPATCH, &First, SayPpi }, { CALLBACK | LAST, &First, SayPpi } };
    static const DESCRIPTOR ppis[] = { { PPI, &First, "a\n" }, { PPI | LAST, &First, "b\n" }, { PPI | LAST, &First, "c\n" } };
    DESCRIPTOR *found;
    CHECK(BelowIdt() == pei && (*pei)->Signature == 0x5652455320494550 && (*pei)->Size == sizeof(SERVICES));
    CHECK(CALL(InstallPpi, notifies) == INVALID_PARAMETER && CALL(NotifyPpi, ppis) == INVALID_PARAMETER);
    CHECK(CALL(InstallPpi, NULL) == INVALID_PARAMETER && CALL(ReInstallPpi, ppis, ppis + 2) == NOT_FOUND);
    CHECK(CALL(NotifyPpi, notifies) == 0 && CALL(InstallPpi, ppis) == 0 && CALL(ReInstallPpi, ppis, ppis + 2) == 0);
    CHECK(CALL(LocatePpi, &First, 0, &found, NULL) == 0 && found == ppis + 2);
    CHECK(CALL(LocatePpi, &First, 1, &found, NULL) == 0 && found == ppis + 1);
    CHECK(CALL(LocatePpi, &First, 2, &found, NULL) == NOT_FOUND);
    DONE;
}

PROBE(Volumes)
{
    void *volume, *next = NULL, *named;
    U8 *section;
    U32 authentication = 1;
    FILE_INFO info;
    VOLUME_INFO about;
    CHECK(CALL(FfsFindNextVolume, 1, &volume) == NOT_FOUND && CALL(FfsFindNextVolume, 0, &volume) == 0);
    CHECK((*pei)->FfsGetVolumeInfo(volume, &about) == 0 && about.Start[40] == '_' && about.Size == *(U64 *)(about.Start + 32));
    CHECK(CALL(FfsFindNextFile, 6, volume, &next) == 0 && next == file && CALL(FfsFindNextFile, 6, volume, &next) == NOT_FOUND);
    CHECK((*pei)->FfsGetFileInfo2(file, &info) == 0 && info.Type == 6 && info.Buffer == (U8 *)file + 24);
    CHECK(info.Size == (*(U32 *)((U8 *)file + 20) & 0xffffff) - 24 && info.Authentication == 0);
    CHECK((*pei)->FfsGetFileInfo(file, &info) == 0 && (*pei)->FfsFindFileByName(&info.Name, volume, &named) == 0
        && named == file);
    CHECK((*pei)->FfsFindFileByName(&First, volume, &named) == NOT_FOUND);
    CHECK(CALL(FfsFindSectionData, 0x10, file, &section) == 0 && section[0] == 'M' && section[-1] == 0x10);
    CHECK(CALL(FindSectionData3, 0x15, 0, file, &section, &authentication) == 0 && section[0] == 'V' && authentication == 0);
    CHECK(CALL(FindSectionData3, 0x15, 1, file, &section, &authentication) == NOT_FOUND);
    DONE;
}

static int global;

// It leaves a PPI in the pool, a page and a HOB in temporary memory, and finds them again from permanent memory.
PROBE(Migration)
{
    DESCRIPTOR *descriptor;
    GUID_HOB *hob;
    U64 page;
    if ((*pei)->RegisterForShadow(file) == 0) {
        CHECK((UINTN)&global > 0xff000000 && (*pei)->RegisterForShadow(&page) == NOT_FOUND);
        CHECK(CALL(AllocatePages, 4, 1, &page) == 0 && CALL(AllocatePool, sizeof *descriptor, &descriptor) == 0);
        (*pei)->SetMem((void *)(UINTN)page, 4096, 0x5a);
        *descriptor = (DESCRIPTOR){ PPI | LAST, &First, (void *)(UINTN)page };
        CHECK(CALL(InstallPpi, descriptor) == 0 && CALL(CreateHob, 4, sizeof *hob, &hob) == 0);
        (*pei)->CopyMem(&hob->Name, &Second, sizeof Second);
        hob->Data = page;
        return Say("before memory\n"), 0;
    }

    U8 *moved = Locate(pei, &First);
    hob = (GUID_HOB *)FindHob(pei, 4);
    CHECK(++global == 1 && moved[4095] == 0x5a && hob->Name.a == 2 && hob->Data != (UINTN)moved);
    CHECK(((ALLOCATION_HOB *)FindHob(pei, 2))->Base == (UINTN)moved);
    CHECK(CALL(FreePages, (UINTN)moved, 2) == NOT_FOUND && CALL(FreePages, (UINTN)moved, 1) == 0 && !FindHob(pei, 2));
    CHECK(CALL(AllocatePages, 7, 1, &page) == INVALID_PARAMETER && CALL(AllocatePool, 0x10000, &moved) == OUT_OF_RESOURCES);
    DONE;
}

PROBE(BringsMemory)
{
    U64 page;
    HANDOFF *handOff;
    if ((*pei)->RegisterForShadow(file) == 0) {
        return CALL(InstallPeiMemory, 0x10000000, 0x400000);
    }

    CHECK(CALL(GetHobList, &handOff) == 0 && handOff->Bottom >= 0x10000000 && handOff->Top <= 0x10400000 && !FindHob(pei, 3));
    CHECK(CALL(AllocatePages, 4, 1, &page) == 0 && page >> 22 == 0x40 && CALL(AllocatePages, 4, 1024, &page) == OUT_OF_RESOURCES);
    DONE;
}

PROBE(BootMode)
{
    U32 mode;
    CALL(GetBootMode, &mode);
    Say(mode == 0x11 ? "resume\n" : "power-on\n");
    CHECK(CALL(SetBootMode, 2) == 0 && ((HANDOFF *)FindHob(pei, 1))->BootMode == 2);
    return 0;
}

typedef struct { PEI Pei; MP2 *Mp; U32 Visits[16]; } VISITS;

static void Visit(void *argument)
{
    VISITS *visits = argument;
    UINTN number;
    CHECK(visits->Mp->WhoAmI(visits->Mp, &number) == 0);
    visits->Visits[number]++;
}

static void Hang(void *argument)
{
    while (*(volatile U32 *)argument == 0) {
        __asm__ volatile("pause");
    }
}

// For two cores of two threads.
PROBE(UsesMp)
{
    MP *mp = Locate(pei, &Mp);
    static VISITS visits;
    static U32 never;
    PROCESSOR_INFO info;
    UINTN total, enabled;
    visits.Mp = Locate(pei, &Mp2);
    CHECK(mp->GetProcessorInfo(pei, mp, 1 << 24 | 3, &info) == 0 && info.ApicId == 3 && info.Flags == 6 && info.Core == 1);
    CHECK(info.Extended[4] == 1 && info.Extended[5] == 1 && mp->GetProcessorInfo(pei, mp, 4, &info) == NOT_FOUND);
    CHECK(mp->StartupAllAPs(pei, mp, Visit, 0, 0, &visits) == 0 && mp->StartupThisAP(pei, mp, Visit, 2, 0, &visits) == 0);
    CHECK(mp->StartupThisAP(pei, mp, Hang, 1, 1000, &never) == TIMEOUT && mp->EnableDisableAP(pei, mp, 3, 0, NULL) == 0);
    CHECK(mp->GetNumberOfProcessors(pei, mp, &total, &enabled) == 0 && total == 4 && enabled == 3);
    CHECK(mp->SwitchBSP(pei, mp, 1, 1) == 0 && mp->WhoAmI(pei, mp, &total) == 0 && total == 1);
    CHECK(visits.Mp->StartupAllCPUs(visits.Mp, Visit, 0, &visits) == 0);
    CHECK(visits.Visits[0] == 1 && visits.Visits[1] == 2 && visits.Visits[2] == 3 && visits.Visits[3] == 1);
    DONE;
}

static void AllocateOnAp(void *argument)
{
    PEI pei = BelowIdt();
    void *pool;
    CALL(AllocatePool, 8, &pool);
}

PROBE(ServiceOnAp)
{
    MP *mp = Locate(pei, &Mp);
    return mp->StartupThisAP(pei, mp, AllocateOnAp, 1, 0, NULL);
}

static void GiveUp(void *argument)
{
    for (;;) {
        __asm__ volatile("");
    }
}

PROBE(OutwaitsDeadLoop)
{
    MP *mp = Locate(pei, &Mp);
    CHECK(mp->StartupThisAP(pei, mp, GiveUp, 1, 1000, NULL) == TIMEOUT);
    DONE;
}

PROBE(TrustsNewMemory)
{
    U8 *pool;
    U64 pages;
    CHECK(CALL(AllocatePool, 0x2100, &pool) == 0 && pool[0] != 0 && pool[0x20ff] != 0);
    CHECK(CALL(AllocatePages, 4, 2, &pages) == 0 && *(U8 *)(UINTN)(pages + 0x1fff) != 0);
    pool[0x1000] = *(volatile U8 *)(UINTN)pages = 0;
    CHECK(CALL(AllocatePages, 4, 1, &pages) == 0 && *(U8 *)(UINTN)pages != 0);
    DONE;
}

static UINTN Add(UINTN first, UINTN second) { return first + second; }

PROBE(Offers)
{
    static const void *const members[] = { NULL, Add };
    static const DESCRIPTOR ppi = { PPI | LAST, &First, members };
    GUID_HOB *hob = (GUID_HOB *)FindHob(pei, 4);
    CHECK(hob->Name.a == 2 && hob->Data == 41 && CALL(CreateHob, 4, sizeof *hob, &hob) == 0);
    hob->Name = First;
    hob->Data = 42;
    return CALL(InstallPpi, &ppi);
}

static STATUS ShadowNothing(void *self, UINTN count, const CPU_ID *ids, UINTN *size, void *buffer)
{
    CHECK(count > 0 && ids[count - 1].Signature == 0x506e3 && ids[count - 1].PlatformId == 1);
    return Say("asked\n"), NOT_FOUND;
}

static const SHADOW Empty = { ShadowNothing };

PROBE(OffersShadow)
{
    static const DESCRIPTOR ppi = { PPI | LAST, &Shadow, &Empty };
    return CALL(InstallPpi, &ppi);
}

PROBE(OffersShadowUnforeseen)
{
    static volatile DESCRIPTOR ppi;
    ppi.Flags = PPI | LAST, ppi.Guid = &Shadow, ppi.Target = &Empty;
    return CALL(InstallPpi, (DESCRIPTOR *)&ppi);
}

PROBE(Prints)
{
    struct __attribute__((packed)) { UINTN Text, Wide, Negative; U64 Long; UINTN Guid, Status, Width, Hex; } arguments = {
        (UINTN)"ascii", (UINTN)u"wide", -5, 0x123456789, (UINTN)&Memory, NOT_FOUND, 6, 0xab
    };
    static struct __attribute__((packed)) { CODE_DATA Header; U32 Level; U64 Arguments[12]; char Format[32]; } code = {
        { sizeof(CODE_DATA) }, 0x40, { 7 }, "from a status code: %d%%\n"
    };
    ((DEBUG *)Locate(pei, &Debug))->Print(0x40, "%-6a|%5s|%03d|%lx|%g|%r|%*X\n", &arguments);
    code.Header.Type = DebugData;
    CHECK(CALL(ReportStatusCode, 3, 0, 0, NULL, &code) == 0 && CALL(ReportStatusCode, 1, 0x03020003, 0, NULL, NULL) == 0);
    DONE;
}

PROBE(AssertsOnPort) { Say("ASSERT_EFI_ERROR (Status = Not Found)\nASSERT [Named] C:\\x (y)\\File.c(12): f(1): 2\n"); DONE; }
PROBE(AssertsCutOff) { Say("ASSERT [Named] C:\\x (y)\\File.c(12): f(1): 2"); return 0; }
PROBE(AssertsInPpi) { ((DEBUG *)Locate(pei, &Debug))->Assert("C:\\x (y)\\File.c", 12, "f(1): 2"); DONE; }

PROBE(AssertsInStatusCode)
{
    static const struct __attribute__((packed)) { CODE_DATA Header; ASSERT_DATA Data; char Text[40]; } code =
        { { sizeof(CODE_DATA) }, { .Line = 12 }, "[Named] C:\\x (y)\\File.c\0f(1): 2" };
    CALL(ReportStatusCode, 0x90000002, 0x03000007, 0, NULL, &code);
    DONE;
}

static STATUS InstallAgain(PEI pei, DESCRIPTOR *notify, void *ppi)
{
    static const DESCRIPTOR again = { PPI | LAST, &First, NULL };
    return CALL(InstallPpi, &again);
}

PROBE(Circles)
{
    static const DESCRIPTOR notify = { CALLBACK | LAST, &First, InstallAgain };
    CALL(NotifyPpi, &notify);
    return InstallAgain(pei, NULL, NULL);
}

static STATUS ReInstall(PEI pei, DESCRIPTOR *notify, void *ppi)
{
    DESCRIPTOR *old;
    CALL(LocatePpi, &First, 0, &old, NULL);
    return CALL(ReInstallPpi, old, old);
}

PROBE(CirclesLater)
{
    static const DESCRIPTOR notify = { DISPATCH | LAST, &First, ReInstall };
    CALL(NotifyPpi, &notify);
    return InstallAgain(pei, NULL, NULL);
}

PROBE(UsesCpuIo) { return (*pei)->CpuIo->IoRead8(pei, (*pei)->CpuIo, 0x80); }
PROBE(Resets) { return (*pei)->ResetSystem(pei); }
PROBE(PassesWildPointer) { return CALL(GetHobList, (void *)0x7000000); }
PROBE(PassesGlobal) { return CALL(GetBootMode, (U32 *)&global); }
PROBE(PassesWrongThis) { MP *mp = Locate(pei, &Mp); return mp->WhoAmI(pei, (void *)pei, NULL); }
PROBE(DamagesHobs) { return FindHob(pei, 1)->Length = 0; }
PROBE(BringsTooLittle) { return CALL(InstallPeiMemory, 0x10000000, 0x1000); }
PROBE(BringsMemoryTwice) { CALL(InstallPeiMemory, 0x10000000, 0x400000); return CALL(InstallPeiMemory, 0x20000000, 0x400000); }
PROBE(NeedsMp) { void *mp; return CALL(LocatePpi, &Mp, 0, NULL, &mp); }
PROBE(CallsFirst) { return (*(STATUS (**)(void))Locate(pei, &First))(); }
PROBE(FillsForEver) { void *pool; CALL(AllocatePool, 0xf000, &pool); for (U8 n = 0;;) { (*pei)->SetMem(pool, 0xf000, n++); } }
PROBE(FreesStack) { return CALL(FreePages, (UINTN)&file & ~0xfff, 1); }
PROBE(Aborts) { return ABORTED; }
