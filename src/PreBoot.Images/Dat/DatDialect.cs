namespace PreBoot.Images;

/// <summary>The ways in which the dwords of a patch are written as source text.</summary>
internal enum DatDialect
{
    /// <summary>Intel's <c>.dat</c>, and coreboot's headers: <c>0x00000001,</c></summary>
    C,

    /// <summary>Intel's <c>.inc</c>: <c>dd 000000001h ; comment</c></summary>
    Assembler,

    /// <summary>U-Boot's <c>.dtsi</c>: <c>data = &lt;0x01000000 ...&gt;;</c> in big-endian cells.</summary>
    DeviceTree,
}
