using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>EDKII_PEI_SHADOW_MICROCODE_PPI.</summary>
public interface IShadowMicrocodePpi
{
    /// <summary>
    /// Copies every patch that fits any of the processors from flash into one run of reserved pages, in flash order.
    /// It verifies no checksum: that is for the consumer. As in EDK II, an Intel patch must be whole KiB long, and its
    /// platform mask must have the processor's bit.
    /// </summary>
    /// <returns>The copy, <see cref="EfiStatus.NotFound"/> if no patch fits, or <see cref="EfiStatus.OutOfResources"/>.</returns>
    ValueTask<EfiResult<MicrocodeRegion>> ShadowMicrocodeAsync(
        FirmwareServices services, IReadOnlyCollection<CpuIdentity> processors);
}
