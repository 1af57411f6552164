using System.Numerics;
using PreBoot.Hardware;

namespace MyFirmware;

/// <summary>The registers of hardware P-states (HWP) and L3 cache allocation, as Intel's manual has them.</summary>
public static class FeatureMsrs
{
    public static readonly Msr PmEnable = new(0x770);
    public static readonly Msr HwpCapabilities = new(0x771);
    public static readonly Msr HwpRequest = new(0x774);

    public static Msr L3Mask(int classOfService) => new(0xC90 + (uint)classOfService);

    /// <summary>Gives a machine these registers, with a cache of some ways and 4 classes of service.</summary>
    public static MachineSpec AddTo(MachineSpec machine, int cacheWays) => machine with
    {
        Packages =
        [
            .. machine.Packages.Select(
                package => package with { CpuidLeaves = [new(0x10, 1, new((uint)cacheWays - 1, 0, 0, 3))] }),
        ],
        Msrs =
        [
            new(PmEnable, "IA32_PM_ENABLE", Scope.Package) { Accepts = (_, value) => value == 1 },
            new(HwpCapabilities, "IA32_HWP_CAPABILITIES", Scope.Thread) { ResetValue = 0x08_10_1E_24, Accepts = (_, _) => false },
            new(HwpRequest, "IA32_HWP_REQUEST", Scope.Thread) { Accepts = (cpu, _) => cpu.InspectMsr(PmEnable) == 1 },
            .. Enumerable.Range(0, 4).Select(index => new MsrDefinition(L3Mask(index), $"IA32_L3_MASK_{index}", Scope.Package)
            {
                ResetValue = (1ul << cacheWays) - 1,
                Accepts = (_, mask) => IsValidMask(mask, cacheWays),
            }),
        ],
    };

    /// <summary>A capacity mask is not empty, lies within the length, and has no gaps.</summary>
    public static bool IsValidMask(ulong mask, int length) =>
        mask != 0 && mask >> length == 0 && BitOperations.IsPow2((mask >> BitOperations.TrailingZeroCount(mask)) + 1);
}
