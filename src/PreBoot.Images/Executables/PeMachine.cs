using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The machine types that UEFI has had.</summary>
internal enum PeMachine : ushort
{
    Ia32 = 0x014C,
    Arm = 0x01C2,
    Itanium = 0x0200,
    Ebc = 0x0EBC,
    RiscV64 = 0x5064,
    LoongArch64 = 0x6264,
    X64 = 0x8664,
    AArch64 = 0xAA64,
}

internal static class PeMachineNames
{
    extension(PeMachine machine)
    {
        /// <summary>As EDK II's build spells it.</summary>
        public string Name => Enum.IsDefined(machine) ? machine.ToString().ToUpperInvariant() : Hex.Number((uint)machine);
    }
}
