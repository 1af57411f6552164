using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>What the PEI core reports about binaries.</summary>
internal static class BinaryFindings
{
    public const string FlashIsFull =
        "Before there is memory, modules and the flash image share the 18 MiB above the local APIC, or 13 MiB of early RAM.";

    public static string IsFixedAt(ulong address) =>
        $"It has no relocations and was built for {Hex.Number(address)}, which is neither in the top 18 MiB of flash nor in "
        + $"RAM from {Hex.Number(CoreLayout.EarlyImages)} to {Hex.Number(CoreLayout.EarlyImagesEnd)}.";

    public static Finding MixedArchitectures(Peim first, Peim other) =>
        About(other, Error(FindingCode.MixedArchitectures, $"{other.Name} is for {ArchitectureOf(other)}",
            $"{first.Name} is for {ArchitectureOf(first)}, and all of PEI runs in one mode.",
            "Take every module from the same build."));

    public static Finding GivenTwice(Peim first, Peim second) =>
        About(second, Error(FindingCode.BinaryGivenTwice, $"{second.Name} is given twice",
            $"{first.Source} is the same module, {first.FileName}, and a volume can hold it only once.",
            "Leave one of them out."));

    public static Finding CannotPlace(Peim peim, string cause) =>
        About(peim, Error(FindingCode.BinaryCannotBePlaced, $"there is no place for {peim.Name}", cause,
            "Give fewer modules or a smaller flash image, and give the .efi file of a module that has lost its relocations."));

    public static Finding NeedsBinary(string option) =>
        Error(FindingCode.OptionNeedsBinary, $"{option} has no binary to serve",
            "It stands in for a platform module beside PEI binaries, and the boot has none.",
            $"Add a module with --peim, or leave {option} out.");

    public static Finding Stalled(string module, string unmet, IEnumerable<string> lacks, IReadOnlyList<PpiId> unproduced)
    {
        string needs = string.Join("; ", lacks);
        return Error(FindingCode.ModuleStalled, $"{module} was never dispatched",
            $"Its dependency expression waits for {unmet}." + (needs.Length == 0 ? "" : $" It still lacks {needs}."),
            RemedyForStall(unproduced));
    }

    public static Finding Assertion(string module, string file, int line, string condition, string? status) =>
        Error(FindingCode.Assertion, $"ASSERT in {module}: {condition}",
            status is null ? "The condition was false." : $"The condition was false, after {status}.",
            "The debug output shows what led to it.") with
        { Location = new Location(file, Line: line) };

    public static Finding NotOffered(string service, string remedy) =>
        Error(FindingCode.ServiceNotOffered, $"{service} is not offered",
            "PreBoot's PEI core does not have this service.", remedy);

    public static Finding NoBinaryForm(PpiId id, string owner) =>
        Error(FindingCode.ServiceNotOffered, $"{id} is not offered to binaries",
            $"{owner} installed it as a C# object. Only MP services, the shadow PPI and markers have a binary form.",
            "Provide the PPI with a binary.");

    public static Finding BadPointer(string service, ulong address, ulong length, bool isWrite, bool isFlash) =>
        Error(FindingCode.BadServicePointer, $"{service} was given a bad pointer",
            $"It had to {(isWrite ? "write" : "read")} {Hex.Number(length)} bytes at {Hex.Number(address)}, "
            + (isFlash && isWrite
                ? "which is flash. A module that runs before memory cannot change its globals."
                : "and no allocation holds that range."),
            "Pass a pointer to the stack or to allocated memory, and check the length.");

    public static Finding WrongThis(string service, ulong self) =>
        Error(FindingCode.BadServicePointer, $"{service} was given a bad pointer",
            $"{Hex.Number(self)} is not what was handed out. Only the first MP services PPI takes PeiServices before This.",
            "Pass the pointer on as it was given, and check the declaration of the function.");

    public static Finding Reset(string module, string service) =>
        Error(FindingCode.ResetRequested, $"{module} asked for a reset",
            $"It called {service}, which does not return. The boot ends here.",
            "Find what makes the module reset, and give the machine the state that it expects.");

    public static Finding NestedTooDeep() =>
        Error(FindingCode.NestedTooDeep, $"calls between binaries and the PEI core nest more than {BinaryHost.MaxNesting} deep",
            "A notification that installs the PPI that it waits for calls itself without end.", "Break the circle.");

    public static Finding ServicesWithoutEnd(string service) =>
        Error(FindingCode.ServicesWithoutEnd, "PEI services are called without end",
            $"They have made {GuestMemory.MaxWork / 1_000_000} million memory accesses for the binaries, the last in {service}.",
            "Look for a loop around the call that never ends.");

    public static Finding NoServicesOnAp() =>
        Error(FindingCode.PeiServiceOnAp, "PEI service called on an AP",
            "The AP crashed just after it had looked for the PEI services below its IDT, where only the BSP has them. "
            + "PcdGet of a dynamic PCD, DEBUG through status codes, and the HOB and memory libraries all do that.",
            "Have the AP record its result in memory, and let the BSP act on it.");

    public static Finding HobListDamaged(ulong hob, int length) =>
        Error(FindingCode.HobListDamaged, "the HOB list is damaged",
            $"The HOB at {Hex.Number(hob)} has a length of {length}, so a walk of the list never ends.",
            "Look for a write past the end of the HOB or pool allocation before it.");

    public static Finding NoRoom(string what) =>
        Error(FindingCode.NoRoomForCore, $"there is no memory for {what}",
            $"Temporary memory has {ByteSize.Format(PhysicalMemory.TemporarySize)}, HOBs and pool have "
            + $"{ByteSize.Format(MemoryServices.HeapSize)} of permanent memory, and the rest is limited by the machine.",
            "Allocate less, or give the machine more memory.");

    public static Finding UnusableMemory(ulong start, ulong length) =>
        Error(FindingCode.BadPeiMemory, "InstallPeiMemory was given memory that cannot be used",
            $"It was {Hex.Number(length)} bytes at {Hex.Number(start)}. RAM ends at {Hex.Number(PhysicalMemory.RamEnd)}, and the "
            + $"core needs {ByteSize.Format(MemoryServices.HeapSize + MemoryServices.StackSize)} for its heap and stack.",
            "Report a larger range, inside RAM.");

    public static Finding MemoryInstalledTwice(string module) =>
        Error(FindingCode.BadPeiMemory, $"{module} installed permanent memory a second time",
            "The call is ignored. Our own memory module runs only when no other module can.",
            "Have one module call InstallPeiMemory, and keep MemoryDiscovered out of its dependency expression.");

    public static Finding AllocationRefused(string service, string module, ulong bytes) =>
        new(FindingCode.AllocationRefused, Severity.Note, $"{service} refused {module} {Hex.Number(bytes)} bytes",
            "It returned EFI_OUT_OF_RESOURCES.",
            "Allocate after memory is installed, take pages for 64 KiB or more, or give the machine more memory.");

    public static Finding PoolTooLarge(string module, ulong bytes) =>
        new(FindingCode.PoolTooLarge, Severity.Warning, $"{module} asked AllocatePool for {bytes} bytes, more than a HOB holds",
            "EDK II's core returns NULL, and then a debug build asserts and a release build writes to address 0. "
            + "PreBoot gave it pages, to check the rest of the boot.",
            "Use AllocatePages there. CpuMpPei does this in CollectBistDataFromPpi, from 1,023 processors on.");

    public static Finding LocatedInVain(string module, PpiId id) =>
        new(FindingCode.PpiWasMissing, Severity.Note, $"the last PPI that {module} looked for, {id}, was not installed",
            "A module runs as soon as its dependency expression holds, and one that has none runs at once, before memory.",
            "If it needs the PPI, add its producer with --peim, and give the module as an FFS file or with its .depex.");

    public static Finding MarkerOnly(string module, PpiId id) =>
        new(FindingCode.PpiWasMissing, Severity.Note, $"the last PPI that {module} looked for, {id}, has no interface",
            "--ppi installs a marker, whose interface pointer is NULL.", "If it calls the PPI, add its producer with --peim.");

    public static Finding StandInWasUsed(string module, PpiId id) =>
        Error(FindingCode.StandInWasUsed, $"{module} installed {id} after another module had used ours",
            "Its descriptor is built at run time, so it was not foreseen. On hardware the other module finds nothing.",
            $"Have {module} install the PPI earlier, or make the other module depend on it.");

    public static Finding TooManyProcessors(MemoryRegion block, int processors, long room, PcdToken? token) =>
        Error(FindingCode.TooManyProcessors,
            $"{block.Owner} has room for {(token is null ? "about " : "")}{room} processors, and the machine has {processors}",
            $"It allocated {ByteSize.Format(block.Size)} at {Hex.Number(block.Address)} for the APs' stacks and its own data, "
            + (token is null ? "at 32 KiB a stack unless the build says otherwise. " : $"as PCD {token.Key} says. ")
            + "Every AP answers its broadcast and takes the next stack unchecked, so the surplus ones overrun that data.",
            token is null
                ? $"Build it with PcdCpuMaxLogicalProcessorNumber set to {processors} or more."
                : $"Raise PcdCpuMaxLogicalProcessorNumber, as a platform module would: --pcd {token.Key}={processors}");

    public static Finding MpServicesGone(string action, string owner) =>
        Error(FindingCode.EventNotServed, $"the binaries cannot {action}",
            $"The APs belong to the MP services of {owner}, whose code and data the kernel has taken over.",
            "Try this event in a boot without a kernel.");

    public static Finding HotAddNotServed() =>
        Error(FindingCode.EventNotServed, "the binaries cannot serve a hot-add",
            "PEI modules run only at power-on and on resume, so none would update the new processors. The package was left out.",
            "Add --standard-loader to have our loader serve it, or drop the event.");

    private static string RemedyForStall(IReadOnlyList<PpiId> unproduced)
    {
        string[] modules = [.. unproduced.Select(UsualProducerOf).OfType<string>().Distinct()];
        string[] markers =
            [.. unproduced.Where(id => UsualProducerOf(id) is null).Select(id => $"--ppi {PlainText.ShellWord(id.Name)}")];
        string add = $"Add {string.Join(" and ", modules)} of the same build with --peim.";
        string mark = $"If it is only a marker from a platform module, add: {string.Join(' ', markers)}";
        return (modules, markers) switch
        {
            ([], []) => "Mend the module that should install what is missing, or the dependency expression.",
            (_, []) => add,
            ([], _) => $"Add the module that installs it with --peim. {mark}",
            _ => $"{add} Do the same for the rest. {mark}",
        };
    }

    // EDK II's own modules for the PPIs that its libraries depend on. A marker cannot stand in for these.
    private static string? UsualProducerOf(PpiId id) => id.Name switch
    {
        "Pcd" or "PiPcd" or "PcdInfo" or "PiPcdInfo" => "PcdPeim",
        "StatusCodeHandler" => "ReportStatusCodeRouterPei",
        "CpuIo" => "CpuIoPei",
        "PciCfg2" => "PcatSingleSegmentPciCfg2Pei",
        "ReadOnlyVariable2" => "PeiVariable",
        _ => null,
    };

    private static string ArchitectureOf(Peim peim) => peim.Image.Headers.Machine.Name;

    private static Finding About(Peim peim, Finding finding) => finding with { Location = new Location(peim.Source) };

    private static Finding Error(string code, string summary, string cause, string remedy) =>
        new(code, Severity.Error, summary, cause, remedy);
}
