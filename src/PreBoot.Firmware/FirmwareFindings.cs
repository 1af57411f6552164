using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>What the firmware itself reports.</summary>
internal static class FirmwareFindings
{
    public static Finding DamagedPatch(Patch patch, string place, Finding defect) =>
        new(FindingCode.LoaderFoundDamage, Severity.Error,
            $"the loader found a bad checksum in {patch} in {place}, and passed it over",
            $"{defect.Cause} Shadowing copies without checking, so damage in flash shows only here.",
            "Use an intact copy of the patch.");

    public static Finding TimedOut(TimeSpan timeout) =>
        new(FindingCode.LoaderTimedOut, Severity.Error, "timed out in the microcode loader",
            $"The AP did not wake, or did not return within {Timing.Format(timeout)}, so the loader went on without it.",
            "Find what holds the processor up, or disable it.");

    public static Finding ShadowFailed(EfiStatus status) =>
        new(FindingCode.ShadowFailed, Severity.Warning, $"shadowing failed with {status.SpecName}",
            "The loader fell back to loading straight from flash, which is slow on hardware and leaves nothing to export.",
            "Leave enough memory for the patches of all processors.");

    public static Finding Stalled(string module, IEnumerable<string> lacks) =>
        new(FindingCode.ModuleStalled, Severity.Error, $"{module} was never dispatched",
            $"It still lacks {string.Join("; ", lacks)}.",
            "Add a module that installs what is missing, or drop the dependency.");

    public static Finding SecondLoader(string module) =>
        new(FindingCode.SecondLoader, Severity.Warning, $"{module} looks like a loader, and runs beside the standard one",
            "The standard loader updates the processors anyway, so the boot can pass even if this one loads nothing.",
            "To test it, add it with Replace<MicrocodeLoaderModule> in place of With.");

    public static Finding ModuleFailed(string module, EfiStatus status) =>
        new(FindingCode.ModuleFailed, Severity.Error, $"{module} returned {status.SpecName}",
            "Its entry point reported a failure, and the boot went on.",
            "Look at the findings before this one, or at what the module called last.");

    public static Finding NoPermanentMemory() =>
        new(FindingCode.NoPermanentMemory, Severity.Error, "PEI ended without permanent memory",
            "No module called InstallPeiMemory, so DXE cannot be loaded.",
            "Keep MemoryInitModule, or have its replacement make that call.");

    public static Finding MissedSmi() =>
        new(FindingCode.MissedSmi, Severity.Warning, "did not enter SMM", "The BSP waited 1 s and ran the handler without it.",
            "Find what holds the processor up, or disable it.");

    public static Finding EventRefused(string action, string service, EfiStatus status) =>
        new(FindingCode.EventRefused, Severity.Error, $"could not {action}",
            $"{service} returned {status.SpecName}: " + status switch
            {
                EfiStatus.NotFound => "there is no such processor by then.",
                EfiStatus.InvalidParameter => "the processor is the BSP or is disabled by then.",
                EfiStatus.Unsupported => "the BSP cannot be removed.",
                _ => "the processor is busy, or no processor handle is free.",
            },
            "Check the order of the events, and the processor numbers in them.");

    public static Finding FlashTooLarge(long size) =>
        new(FindingCode.FlashTooLarge, Severity.Error, $"{ByteSize.Format(size)} of microcode does not fit the flash",
            $"At most {ByteSize.Format(FlashRom.MaxSize)} can be mapped below 4 GiB.", "Give fewer files.");
}
